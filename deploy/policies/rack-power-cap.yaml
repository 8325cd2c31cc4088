# Holds a rack to its feed by giving each host a fixed share. The shares count CPUs and GPUs only, so leave room for
# memory, fans, disks and the power supplies' loss. No host borrows what another leaves unused.
version: 1
name: rack-power-cap
description: Power limits for rack r1
# Above any policy that would raise a limit, and put back within ten seconds if someone else does.
priority: 100
drift: mend
checkSeconds: 10

# A selector's terms are alternatives, so each rule names the rack's hosts of its kind.
rules:
  - name: xeon
    hosts: xeon-01
    settings:
      power:
        # For each package.
        rapl_long_term_limit: 120W
        rapl_short_term_limit: 140W
        rapl_enabled: on

  - name: grace-hopper
    hosts: grace-01
    settings:
      power:
        socket_cap: 200W
        module_limit: 700W

  # AMD's RAPL only measures, so this lowers a Ryzen's draw but does not bound it. `corefleet pbo set --ppt` does.
  - name: ryzen
    hosts: ryzen-01
    settings:
      pstates:
        turbo: off
