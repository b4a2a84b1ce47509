// Writes canvases of one size as a looping GIF.

const [CLEAR, END, MOST_CODES] = [256, 257, 4096];

const littleEndian = (number) => [number & 255, number >> 8];

// Returns a palette of 256 colours and an index for each pixel. Colours are exact if they fit, and else rounded until they do.
function indexed({ data }) {
  for (let step = 1; ; step += 4) {
    const [found, palette, indices] = [new Map(), new Uint8ClampedArray(3 * 256), new Uint8Array(data.length / 4)];
    const near = (at) => Math.min(step * Math.round(data[at] / step), 255);
    for (let i = 0; i < indices.length && found.size <= 256; i++) {
      const colour = (near(4 * i) << 16) | (near(4 * i + 1) << 8) | near(4 * i + 2);
      if (!found.has(colour)) found.set(colour, found.size);
      indices[i] = found.get(colour);
    }
    if (found.size > 256) continue;
    for (const [colour, index] of found) palette.set([colour >> 16, (colour >> 8) & 255, colour & 255], 3 * index);
    return [palette, indices];
  }
}

// This is the format's LZW, whose codes grow from 9 to 12 bits.
function compressed(indices) {
  const [bytes, codes] = [[], new Map()];
  let [held, heldBits, next, prefix] = [0, 0, END + 1, indices[0]];
  const put = (code) => {
    held |= code << heldBits;
    for (heldBits += Math.min(32 - Math.clz32(next - 1), 12); heldBits >= 8; heldBits -= 8, held >>= 8) bytes.push(held & 255);
  };
  put(CLEAR);
  for (const index of indices.subarray(1)) {
    const run = (prefix << 8) | index;
    if (codes.has(run)) {
      prefix = codes.get(run);
      continue;
    }
    put(prefix);
    prefix = index;
    if (next < MOST_CODES) codes.set(run, next++);
    else {
      put(CLEAR);
      codes.clear();
      next = END + 1;
    }
  }
  put(prefix);
  next++;
  put(END);
  return heldBits ? [...bytes, held] : bytes;
}

export function gifOf(canvases, framesPerSecond) {
  const { width, height } = canvases[0];
  const size = [...littleEndian(width), ...littleEndian(height)];
  const delay = littleEndian(Math.min(Math.max(Math.round(100 / framesPerSecond), 2), 65535));
  const parts = ["GIF89a", [...size, 0x70, 0, 0], [0x21, 0xff, 11], "NETSCAPE2.0", [3, 1, 0, 0, 0]];
  for (const canvas of canvases) {
    const [palette, indices] = indexed(canvas.getContext("2d").getImageData(0, 0, width, height));
    parts.push([0x21, 0xf9, 4, 0, ...delay, 0, 0], [0x2c, 0, 0, 0, 0, ...size, 0x87], palette, [8]);
    const bytes = compressed(indices);
    for (let at = 0; at < bytes.length; at += 255) parts.push([Math.min(bytes.length - at, 255), ...bytes.slice(at, at + 255)]);
    parts.push([0]);
  }
  return new Blob([...parts, [0x3b]].map((part) => (Array.isArray(part) ? Uint8Array.from(part) : part)), { type: "image/gif" });
}
