/**
 * @param {{server: {claims: Record<string, unknown>}}} context
 * @param {{claim: string, value: unknown}} params a list of values allows any of them
 * @returns {boolean}
 */
function policy(context, params) {
  const claim = claimIn(context.server.claims, params.claim);
  const held = [claim].flat();
  // OAuth writes scopes as one string, with spaces between.
  if (typeof claim === "string" && (params.claim === "scope" || params.claim === "scp")) held.push(...claim.split(" ").filter(Boolean));
  return [params.value].flat().some((wanted) => held.includes(wanted));
}
