import { generationOf } from '../fleet/cpu-models.ts';
import type { DeviceFile } from '../machine/device-tree.ts';
import type { Board, Device } from './device.ts';
import { pmTable, pmTableLayout } from './pm-table.ts';
import { SmuFirmware, STATUS_OK } from './smu-firmware.ts';
import { type Mailbox, SMU_GENERATIONS } from './smu-generations.ts';

const DIRECTORY = '/sys/kernel/ryzen_smu_drv';
const ARGUMENT_BYTES = 24;

/** The ryzen_smu 0.1.7 driver, with its faults. */
export const ryzenSmu: Device = (tree, board) => {
  if (board.faults.missingDriver) return;
  const { model } = board.spec;
  tree.addValues(DIRECTORY, {
    drv_version: '0.1.7',
    version: model.smuFirmware,
    mp1_if_version: 2,
    codename: String(SMU_GENERATIONS[generationOf(model)].codename).padStart(2, '0'),
  });
  for (const [name, file] of Object.entries(binaryFiles(board))) tree.add(`${DIRECTORY}/${name}`, file);
};

function binaryFiles(board: Board): Record<string, DeviceFile> {
  const firmware = new SmuFirmware(board);
  // One of each, for every process and all three mailboxes.
  let args: Buffer = Buffer.alloc(ARGUMENT_BYTES);
  let status = STATUS_OK;
  let smnResult = 0;

  const writer =
    (name: string, lengths: readonly number[], take: (data: Buffer) => void) =>
    (data: Uint8Array): number => {
      if (!lengths.includes(data.length)) {
        board.smuRecord.addFault(`${data.length} bytes written to ${name}`);
        return 0;
      }
      take(Buffer.from(data));
      return data.length;
    };

  const commandFile = (name: string, mailbox: Mailbox): DeviceFile => ({
    read: () => littleEndian(status, 4),
    write: writer(name, [1, 4], (data) => {
      const answer = firmware.send(mailbox, data.readUIntLE(0, data.length), args.readUInt32LE(0));
      // A refusal reads as OK, and hands its own arguments back as the reply.
      status = board.faults.honestStatus ? answer.status : STATUS_OK;
      if (answer.reply !== null) args = littleEndian(answer.reply, ARGUMENT_BYTES);
    }),
  });

  return {
    rsmu_cmd: commandFile('rsmu_cmd', 'rsmu'),
    mp1_smu_cmd: commandFile('mp1_smu_cmd', 'mp1'),
    hsmp_smu_cmd: commandFile('hsmp_smu_cmd', 'hsmp'),
    smu_args: {
      read: () => args,
      write: writer('smu_args', [ARGUMENT_BYTES], (data) => {
        args = data;
      }),
    },
    smn: {
      read: () => littleEndian(smnResult, 4),
      write: writer('smn', [4, 8], (data) => {
        if (data.length === 8) board.smuRecord.addFault('8 bytes written to smn, which writes a register');
        else if (!board.faults.failSmnReads) smnResult = firmware.readRegister(data.readUInt32LE(0));
      }),
    },
    ...tableFiles(board, firmware),
  };
}

function tableFiles(board: Board, firmware: SmuFirmware): Record<string, DeviceFile> {
  const layout = pmTableLayout(board);
  if (layout === null) return {};
  return {
    pm_table_version: {
      read: () => littleEndian(board.faults.unknownPmTable ? layout.version + 0x80 : layout.version, 4),
    },
    pm_table_size: { read: () => littleEndian(layout.sizeBytes, 8) },
    pm_table: {
      read: () => {
        firmware.transferTable();
        return pmTable(board, layout);
      },
    },
  };
}

/** One 32-bit word, then zeros. */
function littleEndian(word: number, lengthBytes: number): Buffer {
  const bytes = Buffer.alloc(lengthBytes);
  bytes.writeUInt32LE(word >>> 0);
  return bytes;
}
