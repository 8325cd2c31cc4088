# More work for each watt by day, and less power still through the night.
version: 1
name: efficiency
description: Clocks that follow the load, and no turbo at night
drift: report
timezone: Europe/Berlin

rules:
  # It has no hosts, so it counts only where it is extended.
  - name: thrifty
    settings:
      cstates:
        enable: { value: all, optional: true }
      aspm:
        policy: { value: powersave, optional: true }

  # With intel_pstate or amd-pstate in active mode, powersave lets the CPU choose its clock by the energy hint.
  - name: x86
    hosts: [vendor=amd, vendor=intel]
    extends: thrifty
    settings:
      pstates:
        governor: powersave
        epp: balance_power
    schedules:
      - name: night
        from: "22:00"
        until: "06:00"
        settings:
          pstates:
            epp: power
            turbo: { value: off, optional: true }

  # On Grace, powersave would pin the lowest frequency.
  - name: grace
    hosts: vendor=nvidia
    extends: thrifty
    settings:
      pstates:
        governor: schedutil
