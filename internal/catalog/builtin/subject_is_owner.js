/**
 * @param {{server: {claims: Record<string, unknown>}, user: Record<string, unknown>}} context
 * @param {{column?: string, claim?: string, issuer?: string}} params
 * @returns {boolean}
 */
function policy(context, params) {
  const claims = context.server.claims ?? {};
  const issuer = (/** @type {unknown} */ url) => String(url).replace(/\/$/, "");
  if (params.issuer && issuer(params.issuer) !== issuer(claims.iss)) return false;
  const subject = claimIn(claims, params.claim || "sub");
  if (typeof subject !== "string" || subject === "") return false;
  return [context.user[params.column || "id"]].flat().some((value) => value === subject || Number.isSafeInteger(value) && String(value) === subject);
}
