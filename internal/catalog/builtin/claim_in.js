/**
 * Finds the claim of exactly that name, or else the one at that dotted path,
 * whose steps can hold dots themselves.
 * @param {unknown} claims
 * @param {string} name
 * @returns {unknown}
 */
function claimIn(claims, name) {
  if (typeof claims !== "object" || claims === null || Array.isArray(claims)) return undefined;
  if (Object.hasOwn(claims, name)) return claims[name];
  for (let dot = name.lastIndexOf("."); dot > 0; dot = name.lastIndexOf(".", dot - 1)) {
    const step = name.slice(0, dot);
    const claim = Object.hasOwn(claims, step) ? claimIn(claims[step], name.slice(dot + 1)) : undefined;
    if (claim !== undefined) return claim;
  }
  return undefined;
}
