/** By JEP106 bank, counted from 1, and code with its parity bit. */
const MAKERS = new Map([
  ['1:2c', 'Micron'],
  ['1:ad', 'SK hynix'],
  ['1:ce', 'Samsung'],
  ['2:98', 'Kingston'],
  ['3:9e', 'Corsair'],
  ['5:cb', 'ADATA'],
  ['5:cd', 'G.Skill'],
  ['5:ef', 'Team Group'],
  ['6:02', 'Patriot'],
  ['6:9b', 'Crucial'],
]);

/** A maker that is not in the table is named by its id. Null for an id that was never filled in. */
export function makerOf(bank: number, code: number): string | null {
  if (code === 0 || code === 0xff) return null;
  const hex = code.toString(16).padStart(2, '0');
  return MAKERS.get(`${bank}:${hex}`) ?? `JEDEC bank ${bank}, 0x${hex.toUpperCase()}`;
}
