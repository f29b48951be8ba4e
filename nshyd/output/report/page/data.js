// Reads what packing.py wrote.

async function readDocument() {
  const packed = atob(document.getElementById("data").textContent);
  const zipped = new Uint8Array(packed.length);
  for (let at = 0; at < packed.length; at++) zipped[at] = packed.charCodeAt(at);
  const stream = new Blob([zipped]).stream().pipeThrough(new DecompressionStream("gzip"));
  const block = await new Response(stream).arrayBuffer();
  const size = new DataView(block).getUint32(0, true);
  const bytes = new Uint8Array(block, 4 + size);
  const text = new TextDecoder().decode(new Uint8Array(block, 4, size));
  return withArrays(JSON.parse(text), bytes);
}

// Each array is unpacked when it is first read, since most never are.
function withArrays(part, bytes) {
  for (const [key, value] of Object.entries(part)) {
    if (value?.packed) {
      let array;
      Object.defineProperty(part, key, { get: () => (array ??= unpacked(value.packed, bytes)) });
    } else if (value && typeof value === "object" && key !== "values" && key !== "places") {
      withArrays(value, bytes);
    }
  }
  return part;
}

function unpacked({ count, width, planes, decimals, blank, offset, isPlain }, bytes) {
  if (isPlain)
    return Object.assign(new Float64Array(bytes.slice(offset, offset + 8 * count).buffer), { decimals });
  const values = new Float64Array(count);
  for (let plane = 0; plane < planes; plane++) {
    const from = offset + plane * count;
    const worth = 256 ** plane;
    for (let at = 0; at < count; at++) values[at] += worth * bytes[from + at];
  }
  for (let at = 0; at < count; at++) {
    const change = values[at] % 2 ? -(values[at] + 1) / 2 : values[at] / 2;
    values[at] = change + (at >= width ? values[at - width] : 0);
  }
  const scale = 10 ** decimals;
  for (let at = 0; at < count; at++) values[at] = values[at] === blank ? NaN : values[at] / scale;
  values.decimals = decimals;
  return values;
}
