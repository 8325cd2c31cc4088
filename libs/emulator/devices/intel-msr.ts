import { checkMsrWrite } from '#libs/hardware';
import { errno } from '../machine/errno.ts';
import { msrKey } from '../settings/intel-registers.ts';
import { type Device, logicalCpus } from './device.ts';

export const intelMsr: Device = (tree, board) => {
  const { settings } = board;
  for (const { cpu } of logicalCpus(board)) {
    const path = `/dev/cpu/${cpu}/msr`;
    const registerAt = (address: number, lengthBytes: number): string => {
      if (lengthBytes !== 8) throw errno('EINVAL', path);
      const key = settings.get(msrKey(address, cpu));
      if (key === null) throw errno('EIO', path);
      return key;
    };
    const readAt = (address: number, lengthBytes: number): Uint8Array => {
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64LE(settings.register(registerAt(address, lengthBytes)));
      return bytes;
    };
    const write = (data: Uint8Array, address: number): number => {
      const key = registerAt(address, data.length);
      const value = Buffer.from(data).readBigUInt64LE();
      checkMsrWrite(path, address, settings.register(key), value);
      settings.change(key, String(value));
      return data.length;
    };
    tree.add(path, { readAt, write, read: () => readAt(0, 8) });
  }
};
