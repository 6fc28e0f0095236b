/**
 * Defines the built-ins, and returns the functions that Go calls.
 *
 * Isolation does not rest on this file: the realm is reset after every call.
 * It only has to keep working when a script replaces the standard library.
 *
 * @param {(name: string, argument: string) => string} host bridge.Call; throws a string
 * @param {() => number} random cryptographically strong
 */
(function (host, random) {
  const { Error, Promise, Proxy, String } = globalThis;
  const { parse, stringify } = JSON;
  const { setPrototypeOf } = Object;

  /**
   * @param {string} name
   * @param {unknown} argument
   * @param {string} [errorName]
   * @returns {string}
   */
  function builtIn(name, argument, errorName = "Error") {
    const text = `${argument}`;
    try {
      return host(name, text);
    } catch (message) {
      const error = new Error(`${name}: ${message}`);
      error.name = errorName;
      throw error;
    }
  }

  /** @type {(value: unknown) => string} */
  function show(value) {
    if (typeof value !== "object" || value instanceof Error) return String(value);
    try {
      return stringify(value);
    } catch {
      return String(value); // it has a cycle or a BigInt
    }
  }

  /** @type {(...values: unknown[]) => void} */
  function log(...values) {
    let line = "";
    for (let i = 0; i < values.length; i++) line += (i ? " " : "") + show(values[i]);
    host("log", line);
  }

  Math.random = () => random();
  Object.assign(globalThis, {
    console: { log, debug: log, info: log, warn: log, error: log },
    /** @type {(text: unknown) => void} */
    auditLog: (text) => void builtIn("auditLog", show(text)),
    /** @type {(name: string) => string} */
    getSecret: (name) => builtIn("getSecret", name),
    /** @type {(bytes: string) => string} */
    btoa: (bytes) => builtIn("btoa", bytes, "InvalidCharacterError"),
    /** @type {(base64: string) => string} */
    atob: (base64) => builtIn("atob", base64, "InvalidCharacterError"),
    /** @type {(number: string) => Record<string, string>} */
    getCountryNameForPhoneNumber: (number) => parse(builtIn("getCountryNameForPhoneNumber", number)),
    /** @type {(request: object) => string} */
    networkRequest: (request) => builtIn("networkRequest", stringify(request)),
  });

  // Each part is fetched when it is first read, which is how Go learns of it.
  /** @type {Record<string, unknown>} */
  const context = {};
  for (const name of ["server", "client", "user"]) {
    let value;
    let known = false;
    Object.defineProperty(context, name, {
      enumerable: true,
      configurable: true,
      get() {
        if (!known) value = parse(host("context", name));
        known = true;
        return value;
      },
      set(replacement) {
        value = replacement;
        known = true;
      },
    });
  }

  /**
   * Fails the call. Callers are shown the reason, so it holds nothing of the script's.
   * @type {(reason: string) => string}
   */
  const refuse = (reason) => host("refuse", reason);

  /**
   * Makes a composite an object that also serves as its text, so that JSON.parse(data)
   * and the methods of strings work on it. What is no object stays text, for a normalizer to mend.
   * @param {string} text
   * @param {string} fields their keys, with spaces between
   * @returns {object | string}
   */
  function composite(text, fields) {
    let object;
    try {
      object = parse(text);
    } catch {
      return text;
    }
    if (typeof object !== "object" || object === null) return text;
    /** @type {(plain: object, key: string | symbol) => unknown} */
    function get(plain, key) {
      if (key === Symbol.toPrimitive || key === "toString" || key === "valueOf") return () => text;
      // A field with no value is undefined, even if it is named like a string's length or link.
      if (typeof key === "string" && ` ${fields} `.includes(` ${key} `)) return undefined;
      return key in plain ? plain[key] : text[key];
    }
    return setPrototypeOf(object, new Proxy({}, { get }));
  }

  /**
   * Gives back their last digits to the integers of a composite that are too long for
   * JavaScript, where the result still has them under the same key.
   * @type {(result: string, text: string) => string}
   */
  function withExactIntegers(result, text) {
    for (const [, key, digits] of text.matchAll(/[{,]\s*"(\w+)"\s*:\s*(-?\d{16,})\s*(?=[,}])/g)) {
      result = result.replace(new RegExp(`(?<=[{,]"${key}":)${+digits}(?=[,}])`), digits);
    }
    return result;
  }

  return {
    /** @type {(params: string) => boolean | string} */
    policy(params) {
      if (typeof policy !== "function") return refuse("has no function named policy");
      const result = policy(context, parse(params));
      if (result instanceof Promise) return refuse("returned a promise, not true or false");
      if (typeof result === "function") return refuse("returned a function, not true or false");
      if (typeof result === "object" && result !== null) return refuse("returned an object, not true or false");
      return !!result;
    },

    /** @type {(params: string, data: string, fields?: string) => string} */
    transform(params, data, fields) {
      if (typeof transform !== "function") return refuse("has no function named transform");
      const result = transform(fields === undefined ? data : composite(data, fields), parse(params));
      if (result === undefined || result === null) return refuse(`returned ${result}, not a value`);
      if (result instanceof Promise) return refuse("returned a promise, not a value");
      if (typeof result === "function" || typeof result === "symbol") return refuse(`returned a ${typeof result}, not a value`);
      if (typeof result !== "object") return `${result}`;
      const text = stringify(result) ?? refuse("returned an object that has no JSON");
      return fields === undefined ? text : withExactIntegers(text, data);
    },

    /** @type {(thrown: unknown) => string} */
    describe: (thrown) => (thrown instanceof Error ? `${thrown}\n${thrown.stack}`.trimEnd() : `${show(thrown)}`),
  };
});
