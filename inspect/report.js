// Draws the data that report.cc embeds. The address says what is open: #FILE/PAGE/SLOT.

/**
 * @typedef {{level: number, count: number, dense: boolean, prefix: number, fill: number,
 *            keys: string[], rids?: [number, number][], next?: number, children?: number[]}} TreeNode
 * @typedef {Partial<Heap> & {name: string, kind: string, file: string, pageCount: number, entries: number,
 *            fill: number, forwarded: number, overflowPages: number, height: number, span: number,
 *            cells: [number, string, number][], layout?: string, table?: string, key?: string,
 *            root?: number, nodes?: Object<number, TreeNode>}} DataFile
 */

/** @type {{name: string, pageSize: number, files: DataFile[], filesLeftOut: number}} */
const db = readData();

/** @type {(file: DataFile, ...place: number[]) => string} */
const address = (file, ...place) => '#' + [db.files.indexOf(file), ...place].join('/');

/** @type {(file: DataFile, chosen: number) => Element} */
function drawMap(file, chosen) {
  const drawn = Object.keys(file.pages ?? file.nodes).map(Number);
  const firstDrawn = new Map([...drawn].reverse().map(page => [Math.floor(page / file.span), page]));
  const cells = file.cells.map(([percent, type, forwarded], i) => {
    const first = i * file.span;
    const pages = file.span === 1 ? `page ${first}: ${type},` : `pages ${first} to ${Math.min(first + file.span, file.pageCount) - 1}:`;
    const classes = [type.replace(' ', '-'), forwarded && 'has-forward', Math.floor(chosen / file.span) === i && 'chosen'];
    const attributes = {class: classes.filter(Boolean).join(' '), style: `--fill:${percent}%`, title: `${pages} ${percent}% full`};
    return firstDrawn.has(i) ? html('a', {...attributes, href: address(file, firstDrawn.get(i))}) : html('span', attributes);
  });
  const isIndex = 'nodes' in file;
  const total = file.pageCount - (isIndex ? 1 : 0);
  return card('Pages', file.span === 1 ? 'one square each; the darker, the fuller' : `${file.span} to a square; the darker, the fuller`,
    html('div', {class: cells.length > 150 ? 'map many' : 'map'}, cells),
    file.span === 1 && legend(isIndex ? [['node', 'leaf'], ['inner', 'inner node'], ['header', 'root pointer'], ['free']]
      : [['record', 'data'], ['directory', 'free-space directory'], ['overflow'], ['forward', 'has forwarding pointers']]),
    drawn.length < total && note(`Left out, to keep the report small: the inside of ${number(total - drawn.length)} of these ${number(file.pageCount)} pages. `,
      file.kind.endsWith('file') ? 'The command “inspect file” shows any of them.'
        : isIndex ? 'The command “inspect index” prints the whole tree.' : 'The command “inspect TABLE page N” shows any of them.'));
}

/** @type {(file: DataFile, page: number, bits: string) => Child} */
function drawBitmap(file, page, bits) {
  const bit = (value, slot) => value === '1' ? html('a', {href: address(file, page, slot), title: `slot ${slot}`}, '1') : html('b', {title: `slot ${slot}`}, '0');
  return [html('h3', {}, 'Bitmap', html('small', {}, 'slot 0 first, which is the lowest bit of each byte')),
    html('div', {class: 'bits mono'}, bits.match(/.{1,8}/g).map((byte, i) => html('span', {}, [...byte].map((value, j) => bit(value, 8 * i + j)))))];
}

/** @type {(file: DataFile, page: number, chosen: Part) => Element} */
function drawPage(file, page, chosen) {
  const parts = file.pages[page];
  const bitmap = parts.find(part => part.kind === 'bitmap');
  const directory = parts.find(part => part.kind === 'directory');
  const forwards = parts.filter(part => part.kind === 'forward');
  return card(`Page ${page}`, parts[0].detail,
    drawBytes(file, page, {width: 512, height: 20, marks: part => part === chosen && 'chosen', label: part => `${part.slot}`}),
    legend([...new Set(parts.map(part => part.kind))].map(kind => [kind])),
    parts[0].target && file.pages[parts[0].target[0]] && note(html('a', {href: address(file, parts[0].target[0])}, 'Next page of the record')),
    parts.some(part => part.kind === 'slots') && html('h3', {}, 'Slot directory', html('small', {}, 'at the end of the page')),
    drawSlots(file, page, {most: 5, marks: slot => slot === chosen?.slot && 'chosen'}),
    directory && note(directory.detail),
    bitmap && drawBitmap(file, page, bitmap.detail),
    forwards.length > 0 && [html('h3', {}, 'Forwarding pointers'),
      html('div', {class: 'pointers mono'}, forwards.map(part => html('span', {}, `slot ${part.slot} → `, ridLink(file, part.target))))]);
}

/** @type {(file: DataFile) => Element} */
function drawColumns(file) {
  return card('Columns', file.kind === 'record file' ? 'guessed from the bytes, since the file has no types' : 'as the catalog has them',
    table(['column', 'type', 'default', 'refers to'], file.columns.map(([name, type, , value, parents]) => [name, type, value, parents])));
}

/** @type {(file: DataFile, page: number, slot: number) => Child} */
function drawTable(file, page, slot) {
  if (!file.pages[page]) page = file.pages[1] ? 1 : 0;
  const records = file.pages[page]?.filter(part => part.slot !== undefined);
  const chosen = records?.find(part => part.slot === slot) ?? records?.[0];
  return [drawMap(file, page), records && html('div', {class: 'pair'}, drawPage(file, page, chosen), chosen && drawRecord(file, page, chosen)),
    file.columns && drawColumns(file)];
}

/** From the root through `page` and on down to a leaf. @type {(file: DataFile, page: number) => number[]} */
function pathThrough(file, page) {
  const parents = new Map(Object.entries(file.nodes).flatMap(([id, node]) => (node.children ?? []).map(child => [child, Number(id)])));
  const path = [file.nodes[page] ? page : file.root];
  while (parents.has(path[0])) path.unshift(parents.get(path[0]));
  for (let child; file.nodes[child = file.nodes[path.at(-1)].children?.[0]];) path.push(child);
  return path;
}

/** The children of `parent`, or the root. @type {(file: DataFile, parent: number|undefined, open: number) => Child} */
function drawLevel(file, parent, open) {
  const above = file.nodes[parent];
  const pages = above?.children ?? [file.root];
  const areLeaves = (above ? above.level - 1 : file.nodes[file.root].level) === 0;
  const boxes = pages.map((page, i) => {
    const node = file.nodes[page];
    const content = [html('span', {class: 'key'}, !above ? 'root' : i === 0 ? 'first' : `≥ ${above.keys[i - 1]}`),
      html('span', {class: 'label'}, `page ${page} · ${node ? node.count : 'left out'}`)];
    const classes = `box ${areLeaves ? 'node' : 'inner'}${page === open ? ' chosen' : ''}`;
    return [areLeaves && i > 0 && html('span', {class: 'arrow'}, '→'),
      node ? html('a', {class: classes, style: `--fill:${node.fill}%`, href: address(file, page)}, content) : html('span', {class: classes}, content)];
  });
  const title = areLeaves ? 'Leaves' : 'Inner nodes';
  return [html('h3', {}, above ? title : 'Root', above && html('small', {}, `the ${pages.length} children of page ${parent}${areLeaves ? ', chained left to right' : ''}`)),
    html('div', {class: 'level'}, boxes)];
}

/** @type {(file: DataFile, page: number) => Element} */
function drawLeaf(file, page) {
  const leaf = file.nodes[page];
  const rows = db.files.find(other => 'pages' in other && other.kind.endsWith('table') && other.name === file.table);
  const next = file.nodes[leaf.next] ? html('a', {href: address(file, leaf.next)}, `page ${leaf.next}`) : `page ${leaf.next} (left out)`;
  return card(`Leaf ${page}`, `${leaf.count} entries, ${leaf.fill}% full${leaf.dense ? ', dense' : ''}, ${leaf.prefix}-byte prefix`,
    table(['key', 'row'], leaf.keys.map((key, i) => [key, rows ? ridLink(rows, leaf.rids[i]) : `page ${leaf.rids[i][0]}, slot ${leaf.rids[i][1]}`])),
    note(leaf.count > leaf.keys.length && `Left out: ${leaf.count - leaf.keys.length} more entries. `, leaf.next ? ['The next leaf is ', next, '.'] : 'This is the last leaf.'));
}

/** @type {(file: DataFile, page: number) => Child} */
function drawIndex(file, page) {
  if (!file.nodes[file.root]) return drawMap(file, NaN);
  const path = pathThrough(file, page);
  const last = path.at(-1), endsAtLeaf = file.nodes[last].level === 0;
  return [drawMap(file, path.includes(page) ? page : file.root), html('div', {class: 'pair'},
    card('Tree', 'click a node to open it', path.map((open, i) => drawLevel(file, path[i - 1], open)), !endsAtLeaf && drawLevel(file, last, NaN)),
    endsAtLeaf && drawLeaf(file, last))];
}

/** @type {(file: DataFile) => Child} */
function drawHeading(file) {
  const isIndex = 'nodes' in file;
  const bytes = (file.pageCount + 1) * db.pageSize;
  const figures = [[number(file.entries), isIndex ? 'entries' : 'rows'], [number(file.pageCount), 'pages'],
    [bytes < 1e6 ? `${Math.round(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`, 'on disk'], [`${Math.round(100 * file.fill)}%`, 'full'],
    ...isIndex ? [[`${file.height}`, 'levels']] : [[number(file.forwarded), 'forwarded rows'], [number(file.overflowPages), 'overflow pages']]];
  return [html('h1', {}, file.name),
    html('div', {class: 'label'}, isIndex ? (file.table ? `B+ tree on ${file.table} (${file.key})` : `B+ tree of ${file.key} keys`)
      : file.layout ? `${file.kind}, ${file.layout} layout` : file.kind, `, in the file ${file.file}`),
    html('div', {class: 'figures'}, figures.map(([value, label]) => html('div', {}, html('b', {}, value), html('span', {class: 'label'}, label))))];
}

/** @type {() => void} */
function draw() {
  const [chosen, page, slot] = location.hash.slice(1).split('/').map(Number);
  const file = db.files[chosen] ?? db.files[0];
  show('nav', [html('div', {class: 'brand'}, 'Quire'), html('div', {class: 'label'}, `${db.name}, ${db.pageSize / 1024} KiB pages`),
    db.files.map(other => html('a', {href: address(other), class: (other.kind === 'index file' ? '' : other.kind) + (other === file ? ' chosen' : '')},
      html('span', {}, other.name), html('small', {}, number(other.pageCount)))),
    db.filesLeftOut > 0 && note(`Left out: ${db.filesLeftOut} more files.`)]);
  const scrolled = [...document.querySelectorAll('.level')].map(level => level.scrollTop);
  show('main', [drawHeading(file), 'nodes' in file ? drawIndex(file, page) : drawTable(file, page, slot)]);
  document.querySelectorAll('.level').forEach((level, i) => { level.scrollTop = scrolled[i] ?? 0; });
}

addEventListener('hashchange', draw);
draw();
