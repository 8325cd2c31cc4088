# The processors without a Curve Optimizer that a fleet file can name. They have few cores, so that a rack of them is
# cheap, and their figures are made up in the manner of the real parts. docs/power-emulation.md explains the fields.
version: 1

models:
  xeon-tpmi:
    brand: Emulated Intel(R) Xeon(R) 6 processor
    vendor: intel
    cpuid: { family: 6, model: 173 }
    stepping: 1
    microcode: "0x1000380"
    board: Emulated two-socket server
    avx512: true
    l3Mib: 32
    minMhz: 800
    threadOrder: apart
    clusters:
      - { package: 0, die: 0, cores: 2, threads: 2, baseMhz: 2400, boostMhz: 3800 }
      - { package: 0, die: 1, cores: 2, threads: 2, baseMhz: 2400, boostMhz: 3800 }
      - { package: 1, die: 0, cores: 2, threads: 2, baseMhz: 2400, boostMhz: 3800 }
      - { package: 1, die: 1, cores: 2, threads: 2, baseMhz: 2400, boostMhz: 3800 }
    idleStates:
      - { name: POLL, desc: CPUIDLE CORE POLL IDLE, latencyUs: 0, residencyUs: 0 }
      - { name: C1, desc: MWAIT 0x00, latencyUs: 1, residencyUs: 1 }
      - { name: C1E, desc: MWAIT 0x01, latencyUs: 4, residencyUs: 4 }
      - { name: C6, desc: MWAIT 0x20, latencyUs: 170, residencyUs: 650 }
      - { name: C6P, desc: MWAIT 0x21, latencyUs: 210, residencyUs: 1000 }
    packageCstateLimit: { code: 2, locked: false }
    uncore: { minMhz: 800, maxMhz: 2200, tpmi: { ioDies: 1, ioMaxMhz: 2500 } }
    rapl: { longTermWatts: 150, shortTermWatts: 180, subzone: dram }
    tripCelsius: { passive: 92, critical: 102 }

  hybrid-client:
    brand: Emulated Intel(R) Core(TM) hybrid processor
    vendor: intel
    cpuid: { family: 6, model: 186 }
    stepping: 2
    microcode: "0x4121"
    board: Emulated mini PC
    avx512: false
    l3Mib: 12
    minMhz: 400
    threadOrder: together
    clusters:
      - { kind: core, cores: 2, threads: 2, baseMhz: 1900, boostMhz: 4600 }
      - { kind: atom, cores: 4, threads: 1, baseMhz: 1400, boostMhz: 3400 }
    idleStates:
      - { name: POLL, desc: CPUIDLE CORE POLL IDLE, latencyUs: 0, residencyUs: 0 }
      - { name: C1E, desc: MWAIT 0x01, latencyUs: 2, residencyUs: 4 }
      - { name: C6, desc: MWAIT 0x20, latencyUs: 170, residencyUs: 500 }
      - { name: C8, desc: MWAIT 0x40, latencyUs: 200, residencyUs: 600 }
      - { name: C10, desc: MWAIT 0x60, latencyUs: 230, residencyUs: 700 }
    packageCstateLimit: { code: 8, locked: true }
    uncore: { minMhz: 400, maxMhz: 4000 }
    rapl: { longTermWatts: 28, shortTermWatts: 64, subzone: core }
    tripCelsius: { passive: 95, critical: 105 }

  grace-hopper:
    brand: Emulated NVIDIA GH200
    vendor: nvidia
    board: Emulated GH200 module
    avx512: false
    l3Mib: 114
    minMhz: 81
    threadOrder: together
    clusters:
      - { cores: 8, threads: 1, baseMhz: 3100, boostMhz: 3400 }
    idleStates:
      - { name: LPI-0, desc: WFI, latencyUs: 0, residencyUs: 1 }
    socketCapWatts: { min: 100, max: 300 }
    gpu: { minWatts: 100, maxWatts: 900, moduleMinWatts: 200, moduleMaxWatts: 1000 }
    tripCelsius: { passive: 95, critical: 104 }
