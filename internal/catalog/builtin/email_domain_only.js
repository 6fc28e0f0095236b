/**
 * @param {string} data
 * @returns {string}
 */
function transform(data) {
  const at = data.lastIndexOf("@");
  // With nothing before the @ it is a handle, and what follows a domain can be a name.
  if (!/\S/.test(data.slice(0, Math.max(at, 0)).replace(/\p{Cf}/gu, "").slice(-1))) return "";
  return /^(\[[^\]]*\]|[\p{L}\p{M}\p{N}._-]*)/u.exec(data.slice(at + 1))[0];
}
