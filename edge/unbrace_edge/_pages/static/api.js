const PATIENCE_MS = 3000;

// The server answered, and said no. Any other error means that it could not be reached.
export class Refused extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

export const get = (name, parameters = {}) => ask(`${name}?${new URLSearchParams(parameters)}`, {});

export const post = (name, content) =>
  ask(name, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(content) });

export const pause = (duration_ms) => new Promise((resume) => setTimeout(resume, duration_ms));

async function ask(address, options) {
  const response = await fetch(address, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Refused(response.status, await response.text());
  return response.json();
}
