import type { Confidence } from '#libs/contracts';

export type CommandName =
  | 'test'
  | 'getVersion'
  | 'getParameters'
  | 'getFastestCore'
  | 'setCoreOffset'
  | 'setAllOffsets'
  | 'getCoreOffset'
  | 'setPpt'
  | 'setStapm'
  | 'setFastLimit'
  | 'setSlowLimit'
  | 'setTdc'
  | 'setEdc'
  | 'setTemperature'
  | 'setScalar'
  | 'getScalar'
  | 'setBoost'
  | 'getBoost'
  | 'enableOc'
  | 'disableOc'
  | 'setAllFrequencies'
  | 'setCoreFrequency'
  | 'setCoreVid'
  | 'setSocVid';

export interface Mailbox {
  readonly file: 'rsmu_cmd' | 'mp1_smu_cmd';
  /** The SMN address of the true status, which the driver hides. */
  readonly responseRegister: number;
}

export interface Command {
  readonly mailbox: Mailbox;
  readonly id: number;
  readonly confidence: Confidence;
}

/** An allow-list. One generation's getter is another's setter, so nothing outside it is ever sent. */
export type Commands = Readonly<Partial<Record<CommandName, Command>>>;

const through =
  (mailbox: Mailbox) =>
  (id: number, confidence: Confidence = 'agreed'): Command => ({ mailbox, id, confidence });

export const DESKTOP_RSMU: Mailbox = { file: 'rsmu_cmd', responseRegister: 0x03b10570 };
const rsmu = through(DESKTOP_RSMU);
const mp1 = through({ file: 'mp1_smu_cmd', responseRegister: 0x03b1057c });

export const ZEN_2: Commands = {
  test: rsmu(0x01),
  getVersion: rsmu(0x02),
  getParameters: rsmu(0x6f),
  getFastestCore: rsmu(0x59),
  setPpt: rsmu(0x53),
  setTdc: rsmu(0x54),
  setEdc: rsmu(0x55),
  setTemperature: rsmu(0x56),
  setScalar: rsmu(0x58),
  getScalar: rsmu(0x6c),
  getBoost: rsmu(0x6e),
  enableOc: rsmu(0x5a),
  disableOc: rsmu(0x5b),
  setAllFrequencies: rsmu(0x5c),
  setCoreFrequency: rsmu(0x5d),
  setCoreVid: rsmu(0x61),
  setSocVid: rsmu(0x14, 'one-source'),
};

export const ZEN_3: Commands = {
  ...ZEN_2,
  setCoreOffset: mp1(0x35),
  setAllOffsets: mp1(0x36),
  getCoreOffset: mp1(0x48),
};

/** There is no query for the fastest core: its old id, 0x59, sets the temperature limit. */
export const ZEN_4_AND_5: Commands = {
  test: rsmu(0x01),
  getVersion: rsmu(0x02),
  getParameters: rsmu(0x6f, 'one-source'),
  setCoreOffset: rsmu(0x06),
  setAllOffsets: rsmu(0x07),
  getCoreOffset: rsmu(0xd5),
  setPpt: rsmu(0x56),
  setTdc: rsmu(0x57),
  setEdc: rsmu(0x58),
  setTemperature: rsmu(0x59),
  setScalar: rsmu(0x5b),
  getScalar: rsmu(0x6d),
  getBoost: rsmu(0x6e, 'one-source'),
  setBoost: rsmu(0x70, 'one-source'),
  enableOc: rsmu(0x5d),
  disableOc: rsmu(0x5e),
  setAllFrequencies: rsmu(0x5f),
  setCoreFrequency: rsmu(0x60),
  setCoreVid: rsmu(0x61, 'conflicting'),
};

const apuRsmu = through({ file: 'rsmu_cmd', responseRegister: 0x03b10a80 });
const apuMp1 = (responseRegister: number): typeof mp1 => through({ file: 'mp1_smu_cmd', responseRegister });

function everyApu(mp1: typeof rsmu): Commands {
  return {
    test: mp1(0x01),
    getVersion: mp1(0x02),
    getParameters: apuRsmu(0x82, 'one-source'),
    setStapm: mp1(0x14),
    setFastLimit: mp1(0x15),
    setSlowLimit: mp1(0x16),
    setTdc: mp1(0x1a),
    setEdc: mp1(0x1c),
    setTemperature: mp1(0x19),
    getScalar: apuRsmu(0x0f, 'one-source'),
    getBoost: apuRsmu(0x42, 'one-source'),
    enableOc: apuRsmu(0x17),
    setAllFrequencies: apuRsmu(0x19),
    setCoreFrequency: apuRsmu(0x1a),
  };
}

const cezanneMp1 = apuMp1(0x03b10564);

export const CEZANNE: Commands = {
  ...everyApu(cezanneMp1),
  setCoreOffset: cezanneMp1(0x54),
  setAllOffsets: cezanneMp1(0x55),
  // The id is agreed. Whether its argument is the bare slot is not.
  getCoreOffset: apuRsmu(0xc3, 'conflicting'),
  setScalar: apuRsmu(0x3f),
  disableOc: apuRsmu(0x18, 'conflicting'),
  setCoreVid: apuRsmu(0x1b),
};

function laterApu(mp1Response: number, getCoreOffsetId: number): Commands {
  const mp1 = apuMp1(mp1Response);
  return {
    ...everyApu(mp1),
    setCoreOffset: mp1(0x4b),
    setAllOffsets: mp1(0x4c),
    getCoreOffset: apuRsmu(getCoreOffsetId, 'conflicting'),
    setScalar: apuRsmu(0x3e),
    setBoost: apuRsmu(0x47, 'one-source'),
    disableOc: apuRsmu(0x18),
    setCoreVid: apuRsmu(0x1b, 'one-source'),
  };
}

export const REMBRANDT = laterApu(0x03b10578, 0x2f);
export const PHOENIX = laterApu(0x03b10578, 0xe1);
export const STRIX = laterApu(0x03b10978, 0xaf);

const BEST_FIRST: readonly Confidence[] = ['agreed', 'one-source', 'conflicting'];

export function weakest(confidences: readonly Confidence[]): Confidence {
  return BEST_FIRST.findLast((confidence) => confidences.includes(confidence)) ?? 'agreed';
}

/** For a part that is only said to share another's commands. */
export function borrowed(commands: Commands): Commands {
  const rows = Object.entries(commands).map(([name, command]) => [
    name,
    { ...command, confidence: weakest([command.confidence, 'one-source']) },
  ]);
  return Object.fromEntries(rows);
}
