/** Letters that Unicode does not split into a base and an accent. */
const plain: Record<string, string> = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i", "’": "'" };

const fold = (text: string) =>
  text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\u0300-\u036f]/g, "")
    .replace(/[^ -~]/g, (letter) => plain[letter] ?? letter);

/** A test for part of a name or an id, whatever its case and accents. */
export function matching(text: string): (place: { id: string; name: string }) => boolean {
  const wanted = fold(text.trim());
  return ({ id, name }) => fold(`${name}\n${id}`).includes(wanted);
}
