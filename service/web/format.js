// Numbers as people read them.

export const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)}%`);

export const milliseconds = (ms) => (ms == null ? "–" : `${ms.toFixed(Math.abs(ms) < 10 ? 1 : 0)} ms`);

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const some = (names, most = 4) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");
