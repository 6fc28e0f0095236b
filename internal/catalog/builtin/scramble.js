/**
 * Keeps some letters and digits, if that is not all, and puts random digits for the
 * rest. Chance never gives the value back.
 * @param {string} data
 * @param {number} kept
 * @returns {string}
 */
function scramble(data, kept) {
  const digits = /[\p{L}\p{N}]/gu;
  const count = data.match(digits)?.length ?? 0;
  if (count === 0) return data.replace(/\S/gu, "*");
  for (;;) {
    let left = count > kept ? kept : 0;
    const scrambled = data.replace(digits, (digit) => (left-- > 0 ? digit : String(Math.floor(Math.random() * 10))));
    if (scrambled !== data) return scrambled;
  }
}
