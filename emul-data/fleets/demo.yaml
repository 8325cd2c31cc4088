# The rack that `corefleet demo` tunes. Each chip is drawn from the seed and the host's name.
version: 1
seed: 7
siliconModel: rail
hosts:
  - { name: r1-n01, cpu: 7950X, bios: "3.10", labels: { rack: r1 } }
  - { name: r1-n02, cpu: 7950X, bios: "3.20", labels: { rack: r1 } }
  - { name: r1-n03, cpu: 7950X3D, bios: "3.20", labels: { rack: r1 } }
  - { name: r1-n04, cpu: 7700X, bios: "3.10", labels: { rack: r1 } }
  - { name: r2-n01, cpu: 5950X, bios: "5.01", labels: { rack: r2 } }
  - { name: r2-n02, cpu: 5900X, bios: "5.01", labels: { rack: r2 } }
  - { name: r2-n03, cpu: 9950X, bios: "1.40", labels: { rack: r2 } }
  - { name: r2-n04, cpu: 9700X, bios: "1.40", labels: { rack: r2 } }
