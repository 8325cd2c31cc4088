export type Bits = readonly [high: number, low: number];

export interface TpmiRegister {
  /** From the start of the instance, or of the cluster. Every register here is 64 bits wide. */
  readonly offsetBytes: number;
  readonly perCluster?: true;
  /** Its fields take writes. Bits that no field names never do. */
  readonly writable?: true;
  readonly fields: Readonly<Record<string, Bits>>;
}

export interface TpmiFeature {
  readonly id: number;
  readonly summary: string;
  readonly registers: Readonly<Record<string, TpmiRegister>>;
}

const POWER_LIMIT = { PWR_LIM: [17, 0], TIME_WINDOW: [24, 18], PWR_LIM_EN: [62, 62], LOCK: [63, 63] } as const;

/** All that corefleet can read or write through TPMI. */
export const TPMI_FEATURES = {
  rapl: {
    id: 0x00,
    summary: 'power limits and energy counters',
    registers: {
      SOCKET_RAPL_DOMAIN_HEADER: {
        offsetBytes: 0,
        fields: { INTERFACE_VERSION: [7, 0], TYPE: [15, 8], SIZE: [23, 16], FLAGS: [47, 32] },
      },
      SOCKET_RAPL_POWER_UNIT: {
        offsetBytes: 8,
        fields: { PWR_UNIT: [3, 0], ENERGY_UNIT: [10, 6], TIME_UNIT: [15, 12] },
      },
      SOCKET_RAPL_PL1_CONTROL: { offsetBytes: 16, fields: POWER_LIMIT },
      SOCKET_RAPL_PL2_CONTROL: { offsetBytes: 24, fields: POWER_LIMIT },
      SOCKET_RAPL_ENERGY_STATUS: { offsetBytes: 56, fields: { ENERGY: [31, 0], TIME: [63, 32] } },
    },
  },
  ufs: {
    id: 0x02,
    summary: 'uncore frequency scaling',
    registers: {
      UFS_HEADER: {
        offsetBytes: 0,
        fields: {
          INTERFACE_VERSION: [7, 0],
          LOCAL_FABRIC_CLUSTER_ID_MASK: [15, 8],
          FLAGS: [31, 16],
          AUTONOMOUS_UFS_DISABLED: [32, 32],
          FUSION: [33, 33],
          RATIO_UNIT: [35, 34],
        },
      },
      UFS_FABRIC_CLUSTER_OFFSET: {
        offsetBytes: 8,
        fields: Object.fromEntries(
          Array.from({ length: 8 }, (_, n): [string, Bits] => [`OFFSET${n}`, [n * 8 + 7, n * 8]]),
        ),
      },
      UFS_STATUS: {
        offsetBytes: 0,
        perCluster: true,
        fields: {
          CURRENT_RATIO: [6, 0],
          CURRENT_VOLTAGE: [22, 7],
          AGENT_TYPE_CORE: [23, 23],
          AGENT_TYPE_CACHE: [24, 24],
          AGENT_TYPE_MEMORY: [25, 25],
          AGENT_TYPE_IO: [26, 26],
          THROTTLE_COUNTER: [63, 32],
        },
      },
      UFS_CONTROL: {
        offsetBytes: 8,
        perCluster: true,
        writable: true,
        fields: {
          UFS_THROTTLE_MODE: [1, 0],
          MAX_RATIO: [14, 8],
          MIN_RATIO: [21, 15],
          EFFICIENCY_LATENCY_CTRL_LOW_RATIO: [28, 22],
          EFFICIENCY_LATENCY_CTRL_LOW_THRESHOLD: [38, 32],
          EFFICIENCY_LATENCY_CTRL_HIGH_THRESHOLD_ENABLE: [39, 39],
          EFFICIENCY_LATENCY_CTRL_HIGH_THRESHOLD: [46, 40],
          EFFICIENCY_LATENCY_CTRL_MID_RATIO: [63, 57],
        },
      },
      UFS_ADV_CONTROL_1: { offsetBytes: 16, perCluster: true, fields: { SLOPE_1: [7, 0], BASE_1: [15, 8] } },
      UFS_ADV_CONTROL_2: {
        offsetBytes: 24,
        perCluster: true,
        fields: { SLOPE_2: [7, 0], BASE_2: [15, 8], UTILIZATION_THRESHOLD: [23, 16], HBM_BW_THRESHOLD: [31, 24] },
      },
    },
  },
  sst: {
    id: 0x05,
    summary: 'Speed Select Technology',
    registers: {
      SST_HEADER: {
        offsetBytes: 0,
        fields: {
          INTERFACE_VERSION: [7, 0],
          CAPABILITY_MASK: [15, 8],
          SST_CP_OFFSET: [23, 16],
          SST_PP_OFFSET: [31, 24],
        },
      },
    },
  },
  tpmi_info: {
    id: 0x81,
    summary: 'where a TPMI device sits',
    registers: {
      TPMI_INFO_HEADER: { offsetBytes: 0, fields: { INTERFACE_VERSION: [7, 0] } },
      TPMI_BUS_INFO: {
        offsetBytes: 8,
        fields: {
          FUN: [2, 0],
          DEV: [7, 3],
          BUS: [15, 8],
          PACKAGE_ID: [23, 16],
          SEGMENT: [31, 24],
          PARTITION: [33, 32],
          CD_MASK: [49, 34],
          LOCK: [63, 63],
        },
      },
    },
  },
} as const satisfies Record<string, TpmiFeature>;

export type TpmiFeatureName = keyof typeof TPMI_FEATURES;
export const TPMI_FEATURE_NAMES = Object.keys(TPMI_FEATURES) as TpmiFeatureName[];
