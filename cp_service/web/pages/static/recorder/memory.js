// Small things that outlive a reload. The recorder works without them, so nothing here throws.

export function recall(name) {
  try {
    return JSON.parse(localStorage.getItem(`coughsure.${name}`));
  } catch {
    return null;
  }
}

export function remember(name, value) {
  try {
    localStorage.setItem(`coughsure.${name}`, JSON.stringify(value));
  } catch {
    // The storage is full or blocked.
  }
}
