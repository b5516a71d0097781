const PATIENCE_MS = 30_000;

// The server answered, and said no. Any other error means that it could not be reached.
export class Refused extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

export const get = (name, parameters = {}, patience_ms = PATIENCE_MS) =>
  ask(`${name}?${new URLSearchParams(parameters)}`, {}, patience_ms);

export const post = (name, content) =>
  ask(name, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(content) });

export const pause = (duration_ms) => new Promise((resume) => setTimeout(resume, duration_ms));

async function ask(address, options, patience_ms = PATIENCE_MS) {
  const response = await fetch(address, { ...options, signal: AbortSignal.timeout(patience_ms) });
  if (!response.ok) throw new Refused(response.status, await response.text());
  return response.json();
}
