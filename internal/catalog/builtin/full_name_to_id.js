/**
 * @param {string} data
 * @returns {string}
 */
function transform(data) {
  const letters = (/** @type {string} */ text) => text.match(/[\p{L}\p{N}]\p{M}*/gu) ?? [];
  const whole = data.normalize();
  if (letters(whole).length < 2) return data && "*";
  const names = whole.split(/[\s,，、;]+/).filter((name) => letters(name).length > 0);
  const [first, last] = [letters(names[0]), letters(names.at(-1))];
  // These scripts need no space within a name, so one long word can be all of it.
  const runsTogether = first.length > 2 && /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}]/u.test(names[0]);
  const hidesNothing = names.length === 1 || (names.length === 2 && last.length === 1);
  // Other punctuation can join a whole name into one word, as in "Pat.Sample Jr".
  const given = /[\p{L}\p{N}](?:\p{M}*\.|[\p{L}\p{M}\p{N}\p{Pd}'’\u200c\u200d]*)/u.exec(names[0])[0];
  return runsTogether || hidesNothing ? `${first[0]}.` : `${given} ${last[0]}.`;
}
