const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

/**
 * Ends in a digest of the work. A log that is restored from a backup hands out its numbers again, and an agent
 * answers an id that it knows with the report it has, which must never be about other work.
 */
export function orderIdFor(runId: string, number: number, work: object): string {
  const text = JSON.stringify(work);
  let digest = FNV_OFFSET;
  for (let at = 0; at < text.length; at++) digest = Math.imul(digest ^ text.charCodeAt(at), FNV_PRIME);
  return `${runId}-${number}-${(digest >>> 0).toString(16).padStart(8, '0')}`;
}
