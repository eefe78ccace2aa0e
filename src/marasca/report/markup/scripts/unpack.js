// Reading what report/payload.py wrote.

async function inflate(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpackPlanes(packed, Type) {
  const planes = await inflate(packed);
  const width = Type.BYTES_PER_ELEMENT;
  const length = planes.length / width;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < width; plane++) {
    for (let i = 0; i < length; i++) bytes[i * width + plane] = planes[plane * length + i];
  }
  return new Type(bytes.buffer);
}

const unpackFloats = (packed) => unpackPlanes(packed, Float64Array);
const unpackJson = async (packed) => JSON.parse(new TextDecoder().decode(await inflate(packed)));

async function unpackIntegers(packed) {
  const values = await unpackPlanes(packed, Int32Array);
  for (let i = 1; i < values.length; i++) values[i] += values[i - 1];
  return values;
}

async function unpackCollection(packed) {
  const columns = await unpackJson(packed.columns);
  const members = await unpackIntegers(packed.members);
  let end = 0;
  const sets = columns.matched.map((matched, row) => ({
    ...Object.fromEntries(Object.entries(columns).map(([key, values]) => [key, values[row]])),
    genes: members.subarray(end, (end += matched)),
  }));
  const named = new Map(sets.map((set) => [set.set, Object.assign(set, { folds: [] })]));
  for (const set of sets) (set.leader = named.get(set.folded_under))?.folds.push(set);
  return { name: packed.name, sets };
}

async function unpackFocus(packed) {
  const [sizes, members] = await Promise.all([packed.sizes, packed.members].map(unpackIntegers));
  let end = 0;
  const unpackSet = (label, place) => ({ label, members: members.subarray(end, (end += sizes[place])) });
  const unpackCells = async ({ sets, grades, allowances }) => ({
    sets: await unpackIntegers(sets),
    grades: await unpackIntegers(grades),
    allowances: await unpackIntegers(allowances),
  });
  return {
    thresholds: packed.thresholds,
    sets: (await unpackJson(packed.labels)).map(unpackSet),
    cells: await Promise.all(packed.cells.map(unpackCells)),
  };
}

async function unpack(packed) {
  return {
    ...packed,
    names: await unpackJson(packed.names),
    p: await unpackFloats(packed.p),
    effect: await unpackFloats(packed.effect),
    single: await unpackIntegers(packed.single),
    evidence: {
      categories: packed.categories && (await Promise.all(packed.categories.map(unpackIntegers))),
      grades: packed.focus && (await unpackIntegers(packed.focus.grades)),
    },
    focus: packed.focus && (await unpackFocus(packed.focus)),
    band: await unpackIntegers(packed.band),
    drawn: {
      sizes: Array.from(await unpackIntegers(packed.drawn.sizes)),
      estimate: Array.from(await unpackIntegers(packed.drawn.estimate)),
      critical: packed.drawn.critical && Array.from(await unpackFloats(packed.drawn.critical)),
    },
    overview: packed.overview && (await unpackJson(packed.overview)),
    collections: await Promise.all(packed.collections.map(unpackCollection)),
  };
}
