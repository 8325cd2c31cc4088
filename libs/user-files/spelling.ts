function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const [replace = 0, remove = 0, insert = 0] = [row[j], row[j + 1], next[j]];
      next.push(Math.min(replace + (a[i] === b[j] ? 0 : 1), remove + 1, insert + 1));
    }
    row = next;
  }
  return row[b.length] ?? 0;
}

/** The known word that was most likely meant, or null when none is close. */
export function closestWord(word: string, known: readonly string[]): string | null {
  const letters = (text: string): string => text.slice(0, 64).toLowerCase().replace(/[-_ ]/g, '');
  const [best] = known
    .map((candidate) => ({ candidate, distance: editDistance(letters(word), letters(candidate)) }))
    .filter(({ candidate, distance }) => distance <= (candidate.length > 3 ? 2 : 1))
    .sort((a, b) => a.distance - b.distance);
  return best?.candidate ?? null;
}
