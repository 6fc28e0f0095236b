/**
 * @param {string} data
 * @returns {string}
 */
function transform(data) {
  return scramble(data, 3);
}
