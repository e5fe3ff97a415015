// Times and lengths, as the wearer reads them.

export function clock(at) {
  const isRecent = Date.now() - at < 20 * 3600_000;
  return new Date(at).toLocaleString([], { timeStyle: "short", dateStyle: isRecent ? undefined : "medium" });
}

export function length(ms) {
  const seconds = Math.floor(ms / 1000);
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return hours ? `${hours} h ${minutes} min` : `${minutes} min ${seconds % 60} s`;
}
