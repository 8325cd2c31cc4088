# The shortest wake-ups and no waiting for a clock to rise, at the cost of idle power.
version: 1
name: low-latency
description: Full clocks and shallow idle states
priority: 10
drift: mend

rules:
  - name: any-cpu
    hosts: all
    settings:
      pstates:
        governor: performance
      pmqos:
        # Idle states have other names on each CPU. This rules out all that take longer to leave.
        global_latency_limit: 2us
      aspm:
        # Many BIOSes keep control of this.
        policy: { value: performance, optional: true }

  - name: intel
    hosts: vendor=intel
    settings:
      uncore:
        min_freq: { value: max, optional: true }
      cstates:
        c1e_autopromote: { value: off, optional: true }
