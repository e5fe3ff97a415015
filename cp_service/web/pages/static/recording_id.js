// The id follows from the wearer and all of the file, so a second sending resumes and counts once.
// `coughsure upload` makes the same one.

const STRETCH_BYTES = 4 << 20; // Part of every id, so it must never change.

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

function crc32Of(bytes, before) {
  let crc = ~before;
  for (let i = 0; i < bytes.length; i++) crc = CRC_TABLE[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

const sha256 = async (bytes) => new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));

// Digests are chained, as a browser cannot feed one in parts.
export async function identify(wearer, file) {
  let digest = await sha256(new TextEncoder().encode(`${wearer}/${file.size}/`));
  let crc32 = 0;
  for (let offset = 0; offset < file.size; offset += STRETCH_BYTES) {
    const stretch = new Uint8Array(await file.slice(offset, offset + STRETCH_BYTES).arrayBuffer());
    digest = await sha256(Uint8Array.of(...digest, ...(await sha256(stretch))));
    crc32 = crc32Of(stretch, crc32);
  }
  const hex = Array.from(digest.slice(0, 16), (byte) => byte.toString(16).padStart(2, "0"));
  return { id: hex.join("").replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"), crc32 };
}
