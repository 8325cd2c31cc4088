# AMD, Intel and NVIDIA hosts in two racks, for power settings and policies. Only the Ryzens can be tuned.
version: 1
seed: 7
hosts:
  - { name: ryzen-01, cpu: 7700X, bios: "3.10", labels: { rack: r1, vendor: amd } }
  - { name: ryzen-02, cpu: 5600X, bios: "5.01", labels: { rack: r2, vendor: amd } }
  - { name: xeon-01, cpu: xeon-tpmi, labels: { rack: r1, vendor: intel } }
  - { name: xeon-02, cpu: xeon-tpmi, labels: { rack: r2, vendor: intel } }
  - { name: client-01, cpu: hybrid-client, labels: { rack: r2, vendor: intel } }
  - { name: grace-01, cpu: grace-hopper, labels: { rack: r1, vendor: nvidia } }
