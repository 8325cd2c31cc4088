# The CPUs that a fleet file can name. docs/emulator.md explains the fields.
version: 1

generations:
  vermeer:
    cpuid: { family: 25, model: 33 }
    offsetRange: { min: -30, max: 30 }
    meanLimit: -21
    meanEdge: -30
    avx512: false
    microcode: "0xa201016"
    smuFirmware: 56.70.0
    board: Emulated X570
    memory: DDR4
  raphael:
    cpuid: { family: 25, model: 97 }
    offsetRange: { min: -50, max: 30 }
    meanLimit: -30
    meanEdge: -35
    avx512: true
    microcode: "0xa601206"
    smuFirmware: 84.79.223
    board: Emulated B650
    memory: DDR5
  granite-ridge:
    cpuid: { family: 26, model: 68 }
    offsetRange: { min: -50, max: 10 }
    meanLimit: -43
    meanEdge: -40
    avx512: true
    microcode: "0xb404023"
    smuFirmware: 4.98.26.0
    board: Emulated X870
    memory: DDR5
  # These are here for their SMUs. Their silicon is that of the nearest desktop part.
  pinnacle-ridge:
    cpuid: { family: 23, model: 8 }
    offsetRange: { min: 0, max: 0 }
    meanLimit: 0
    meanEdge: -30
    avx512: false
    l3Mib: 8
    microcode: "0x800820d"
    smuFirmware: 43.22.0
    board: Emulated X470
    memory: DDR4
  matisse:
    cpuid: { family: 23, model: 113 }
    offsetRange: { min: 0, max: 0 }
    meanLimit: 0
    meanEdge: -30
    avx512: false
    l3Mib: 16
    microcode: "0x8701021"
    smuFirmware: 46.62.0
    board: Emulated X570
    memory: DDR4
  chagall:
    cpuid: { family: 25, model: 8 }
    offsetRange: { min: -30, max: 30 }
    meanLimit: -21
    meanEdge: -30
    avx512: false
    microcode: "0xa008204"
    smuFirmware: 56.70.0
    board: Emulated WRX80
    memory: DDR4
  cezanne:
    cpuid: { family: 25, model: 80 }
    offsetRange: { min: -30, max: 30 }
    meanLimit: -21
    meanEdge: -30
    avx512: false
    l3Mib: 16
    microcode: "0xa50000d"
    smuFirmware: 64.61.0
    board: Emulated B550
    memory: DDR4
  hawk-point:
    cpuid: { family: 25, model: 117 }
    offsetRange: { min: -50, max: 30 }
    meanLimit: -30
    meanEdge: -35
    avx512: true
    l3Mib: 16
    microcode: "0xa705203"
    smuFirmware: 76.80.0
    board: Emulated B650
    memory: DDR5

models:
  5600X:
    brand: AMD Ryzen 5 5600X 6-Core Processor
    generation: vermeer
    stepping: 0
    clocks: { baseMhz: 3700, boostMhz: 4600 }
    limits: { pptWatts: 76, tdcAmps: 60, edcAmps: 90, temperatureCelsius: 95 }
    dies: [{ liveSlots: [0, 1, 4, 5, 6, 7] }]
  5800X3D:
    brand: AMD Ryzen 7 5800X3D 8-Core Processor
    generation: vermeer
    stepping: 2
    clocks: { baseMhz: 3400, boostMhz: 4500 }
    limits: { pptWatts: 142, tdcAmps: 95, edcAmps: 140, temperatureCelsius: 90 }
    dies: [{ vcache: true }]
  5900X:
    brand: AMD Ryzen 9 5900X 12-Core Processor
    generation: vermeer
    stepping: 0
    clocks: { baseMhz: 3700, boostMhz: 4800 }
    limits: { pptWatts: 142, tdcAmps: 95, edcAmps: 140, temperatureCelsius: 90 }
    dies: [{ liveSlots: [0, 1, 4, 5, 6, 7] }, { liveSlots: [0, 1, 2, 5, 6, 7] }]
  5950X:
    brand: AMD Ryzen 9 5950X 16-Core Processor
    generation: vermeer
    stepping: 0
    clocks: { baseMhz: 3400, boostMhz: 4900 }
    limits: { pptWatts: 142, tdcAmps: 95, edcAmps: 140, temperatureCelsius: 90 }
    dies: [{}, {}]
  7700X:
    brand: AMD Ryzen 7 7700X 8-Core Processor
    generation: raphael
    stepping: 2
    clocks: { baseMhz: 4500, boostMhz: 5400 }
    limits: { pptWatts: 142, tdcAmps: 110, edcAmps: 170, temperatureCelsius: 95 }
    dies: [{}]
  7900X:
    brand: AMD Ryzen 9 7900X 12-Core Processor
    generation: raphael
    stepping: 2
    clocks: { baseMhz: 4700, boostMhz: 5600 }
    limits: { pptWatts: 230, tdcAmps: 160, edcAmps: 225, temperatureCelsius: 95 }
    # No fuse capture of this part is known, so the dead slots are made up.
    dies: [{ liveSlots: [1, 2, 3, 4, 5, 7] }, { liveSlots: [0, 2, 3, 4, 6, 7] }]
  7950X:
    brand: AMD Ryzen 9 7950X 16-Core Processor
    generation: raphael
    stepping: 2
    clocks: { baseMhz: 4500, boostMhz: 5700 }
    limits: { pptWatts: 230, tdcAmps: 160, edcAmps: 225, temperatureCelsius: 95 }
    dies: [{}, {}]
  7950X3D:
    brand: AMD Ryzen 9 7950X3D 16-Core Processor
    generation: raphael
    stepping: 2
    clocks: { baseMhz: 4200, boostMhz: 5700 }
    limits: { pptWatts: 162, tdcAmps: 120, edcAmps: 180, temperatureCelsius: 89 }
    dies: [{ vcache: true }, {}]
  9700X:
    brand: AMD Ryzen 7 9700X 8-Core Processor
    generation: granite-ridge
    stepping: 0
    clocks: { baseMhz: 3800, boostMhz: 5500 }
    limits: { pptWatts: 88, tdcAmps: 75, edcAmps: 150, temperatureCelsius: 95 }
    dies: [{}]
  9950X:
    brand: AMD Ryzen 9 9950X 16-Core Processor
    generation: granite-ridge
    stepping: 0
    clocks: { baseMhz: 4300, boostMhz: 5700 }
    limits: { pptWatts: 200, tdcAmps: 160, edcAmps: 225, temperatureCelsius: 95 }
    dies: [{}, {}]
  9950X3D:
    brand: AMD Ryzen 9 9950X3D 16-Core Processor
    generation: granite-ridge
    stepping: 0
    clocks: { baseMhz: 4300, boostMhz: 5700 }
    limits: { pptWatts: 200, tdcAmps: 160, edcAmps: 225, temperatureCelsius: 95 }
    dies: [{ vcache: true }, {}]
  4344P:
    brand: AMD EPYC 4344P 8-Core Processor
    generation: raphael
    stepping: 2
    clocks: { baseMhz: 3800, boostMhz: 5300 }
    limits: { pptWatts: 88, tdcAmps: 75, edcAmps: 150, temperatureCelsius: 95 }
    dies: [{}]
  4565P:
    brand: AMD EPYC 4565P 16-Core Processor
    generation: granite-ridge
    stepping: 0
    clocks: { baseMhz: 4300, boostMhz: 5700 }
    limits: { pptWatts: 200, tdcAmps: 160, edcAmps: 225, temperatureCelsius: 95 }
    dies: [{}, {}]
  2700X:
    brand: AMD Ryzen 7 2700X Eight-Core Processor
    generation: pinnacle-ridge
    stepping: 2
    clocks: { baseMhz: 3700, boostMhz: 4300 }
    limits: { pptWatts: 142, tdcAmps: 95, edcAmps: 140, temperatureCelsius: 85 }
    dies: [{}]
  3700X:
    brand: AMD Ryzen 7 3700X 8-Core Processor
    generation: matisse
    stepping: 0
    clocks: { baseMhz: 3600, boostMhz: 4400 }
    limits: { pptWatts: 88, tdcAmps: 60, edcAmps: 90, temperatureCelsius: 95 }
    dies: [{}]
  5700G:
    brand: AMD Ryzen 7 5700G with Radeon Graphics
    generation: cezanne
    stepping: 0
    clocks: { baseMhz: 3800, boostMhz: 4600 }
    limits: { stapmWatts: 65, fastWatts: 88, slowWatts: 88, tdcAmps: 65, edcAmps: 95, temperatureCelsius: 95 }
    dies: [{}]
  5955WX:
    brand: AMD Ryzen Threadripper PRO 5955WX 16-Cores
    generation: chagall
    stepping: 2
    clocks: { baseMhz: 4000, boostMhz: 4500 }
    limits: { pptWatts: 280, tdcAmps: 215, edcAmps: 300, temperatureCelsius: 95 }
    dies: [{}, {}]
  7945HX:
    brand: AMD Ryzen 9 7945HX with Radeon Graphics
    generation: raphael
    stepping: 2
    clocks: { baseMhz: 2500, boostMhz: 5400 }
    limits: { pptWatts: 65, tdcAmps: 80, edcAmps: 140, temperatureCelsius: 100 }
    dies: [{}, {}]
  8700G:
    brand: AMD Ryzen 7 8700G w/ Radeon 780M Graphics
    generation: hawk-point
    stepping: 2
    clocks: { baseMhz: 4200, boostMhz: 5100 }
    limits: { stapmWatts: 65, fastWatts: 88, slowWatts: 88, tdcAmps: 75, edcAmps: 150, temperatureCelsius: 95 }
    dies: [{}]
