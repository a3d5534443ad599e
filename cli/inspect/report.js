'use strict';
// Draws the data that report.cc embeds. The address says what is open: #FILE/PAGE/SLOT.
// Stored text reaches the document only through append() and setAttribute(), never as markup.

/**
 * @typedef {{kind: string, offset: number, size: number, detail?: string, slot?: number,
 *            target?: [number, number], fields?: [number, number, string][]}} Part
 * @typedef {{level: number, count: number, dense: boolean, prefix: number, fill: number,
 *            keys: string[], rids?: [number, number][], next?: number, children?: number[]}} TreeNode
 * @typedef {{name: string, kind: string, file: string, pageCount: number, entries: number,
 *            fill: number, forwarded: number, overflowPages: number, height: number, span: number,
 *            cells: [number, string, number][], layout?: string, columns?: [string, string, number, string, string][],
 *            pages?: Object<number, Part[]>, table?: string, key?: string, root?: number,
 *            nodes?: Object<number, TreeNode>}} DataFile
 * @typedef {Node|string|false|undefined|Child[]} Child
 */

/** @type {{name: string, pageSize: number, files: DataFile[], filesLeftOut: number}} */
const db = JSON.parse(document.getElementById('data').textContent);

/** @type {(element: Element, attributes: Object, children: Child[]) => Element} */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}
/** @type {(tag: string, attributes: Object, ...children: Child[]) => Element} */
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svgNamespace = document.querySelector('svg').namespaceURI;
/** @type {(tag: string, attributes: Object, ...children: Child[]) => Element} */
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS(svgNamespace, tag), attributes, children);

/** @type {(n: number) => string} */
const number = n => n.toLocaleString('en-US');
/** @type {(file: DataFile, ...place: number[]) => string} */
const address = (file, ...place) => '#' + [db.files.indexOf(file), ...place].join('/');
/** @type {(...children: Child[]) => Element} */
const note = (...children) => html('p', {class: 'note'}, children);
/** @type {(title: string, remark: string, ...children: Child[]) => Element} */
const card = (title, remark, ...children) =>
  html('section', {class: 'card'}, html('h2', {}, title, html('small', {}, remark)), children);
/** @type {(entries: string[][]) => Element} */
const legend = entries =>
  html('div', {class: 'legend'}, entries.map(([kind, text]) => html('span', {}, html('i', {class: kind}), text ?? kind)));
/** @type {(names: string[], rows: Child[][]) => Element} */
const table = (names, rows) => html('table', {},
  html('tr', {}, names.map(name => html('th', {}, name))),
  rows.map(row => html('tr', {}, row.map(cell => html('td', {}, cell)))));

/** A link to a record, if its page is in the report. @type {(file: DataFile, rid: number[]) => Child} */
function ridLink(file, [page, slot]) {
  const text = `page ${page}, slot ${slot}`;
  return file?.pages[page] ? html('a', {href: address(file, page, slot)}, text) : `${text} (left out)`;
}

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
  const isIndex = file.kind === 'index';
  const total = file.pageCount - (isIndex ? 1 : 0);
  return card('Pages', file.span === 1 ? 'one square each; the darker, the fuller' : `${file.span} to a square; the darker, the fuller`,
    html('div', {class: cells.length > 150 ? 'map many' : 'map'}, cells),
    file.span === 1 && legend(isIndex ? [['node', 'leaf'], ['inner', 'inner node'], ['header', 'root pointer'], ['free']]
      : [['record', 'data'], ['directory', 'free-space directory'], ['overflow'], ['forward', 'has forwarding pointers']]),
    drawn.length < total && note(`Left out, to keep the report small: the inside of ${number(total - drawn.length)} of these ${number(file.pageCount)} pages. `,
      isIndex ? 'The command “inspect index” prints the whole tree.' : 'The command “inspect TABLE page N” shows any of them.'));
}

/** The page as rows of bytes. @type {(file: DataFile, page: number, chosen: Part) => Element} */
function drawBytes(file, page, chosen) {
  const rows = 16, height = 20, left = 34, width = 512, perRow = db.pageSize / rows;
  const shapes = file.pages[page].map(part => {
    const pieces = [];
    for (let at = part.offset, end = part.offset + part.size; at < end;) {
      const row = Math.floor(at / perRow), stop = Math.min(end, (row + 1) * perRow);
      const x = left + (at % perRow) * width / perRow, size = (stop - at) * width / perRow;
      pieces.push(svg('rect', {x, y: row * height, width: size, height, rx: 2}));
      if (at === part.offset && part.slot !== undefined && size > 20) pieces.push(svg('text', {x: x + 3, y: row * height + 13}, `${part.slot}`));
      at = stop;
    }
    const title = svg('title', {}, `${part.kind}: ${part.size} bytes at offset ${part.offset}`);
    const attributes = {class: part.kind + (part === chosen ? ' chosen' : '')};
    return part.slot === undefined ? svg('g', attributes, title, pieces) : svg('a', {...attributes, href: address(file, page, part.slot)}, title, pieces);
  });
  const axis = Array.from({length: rows / 2}, (_, i) => svg('text', {class: 'axis', x: left - 5, y: 2 * i * height + 13}, `${2 * i * perRow}`));
  return svg('svg', {viewBox: `0 0 ${left + width} ${rows * height}`}, axis, shapes);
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
    drawBytes(file, page, chosen),
    legend([...new Set(parts.map(part => part.kind))].map(kind => [kind])),
    parts[0].target && file.pages[parts[0].target[0]] && note(html('a', {href: address(file, parts[0].target[0])}, 'Next page of the record')),
    directory && note(directory.detail),
    bitmap && drawBitmap(file, page, bitmap.detail),
    forwards.length > 0 && [html('h3', {}, 'Forwarding pointers'),
      html('div', {class: 'pointers mono'}, forwards.map(part => html('span', {}, `slot ${part.slot} → `, ridLink(file, part.target))))]);
}

/** @type {(file: DataFile, page: number, part: Part) => Element} */
function drawRecord(file, page, part) {
  const heading = [`Slot ${part.slot}`, `${part.size} bytes at offset ${part.offset}`];
  if (part.kind === 'forward') return card(...heading, 'This record outgrew the page. It keeps its RID, and now lives at ', ridLink(file, part.target), '.');
  if (part.kind === 'overflow') {
    return card(...heading, `This record is larger than a page: ${part.detail}. `,
      file.pages[part.target[0]] && html('a', {href: address(file, part.target[0])}, 'Go there'));
  }
  const stored = part.fields.filter(([, end]) => end > 0);
  const valuesStart = Math.min(part.size, ...stored.map(([begin]) => begin));
  const piece = (kind, size, text) => size > 0 && html('div', {class: kind, style: `flex-grow:${size}`, title: `${text}: ${size} bytes`}, text);
  const home = part.kind === 'moved' && Object.entries(file.pages).flatMap(([from, parts]) =>
    parts.filter(other => other.kind === 'forward' && other.target.join() === `${page},${part.slot}`).map(other => [Number(from), other.slot]))[0];
  return card(...heading,
    html('div', {class: 'strip'}, piece('header', 2, 'v'), piece('slots', valuesStart - 2, 'offsets'),
      part.fields.map(([begin, end], i) => piece(part.kind, end - begin, file.columns[i][0]))),
    table(['column', 'type', 'ends at', 'value'], part.fields.map(([, end, value], i) => [file.columns[i][0], file.columns[i][1], end > 0 ? `${end}` : 'added later', value])),
    note('The offset directory holds where each value ends, so any field is found without reading the others.'),
    part.kind === 'moved' && note('It moved here when it outgrew its page', home ? [', and its RID is ', ridLink(file, home), '.'] : '.'));
}

/** @type {(file: DataFile) => Element} */
function drawColumns(file) {
  return card('Columns', 'as the catalog has them',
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
  const rows = db.files.find(other => other.kind !== 'index' && other.name === file.table);
  const next = file.nodes[leaf.next] ? html('a', {href: address(file, leaf.next)}, `page ${leaf.next}`) : `page ${leaf.next} (left out)`;
  return card(`Leaf ${page}`, `${leaf.count} entries, ${leaf.fill}% full${leaf.dense ? ', dense' : ''}, ${leaf.prefix}-byte prefix`,
    table(['key', 'row'], leaf.keys.map((key, i) => [key, ridLink(rows, leaf.rids[i])])),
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
  const isIndex = file.kind === 'index';
  const bytes = (file.pageCount + 1) * db.pageSize;
  const figures = [[number(file.entries), isIndex ? 'entries' : 'rows'], [number(file.pageCount), 'pages'],
    [bytes < 1e6 ? `${Math.round(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`, 'on disk'], [`${Math.round(100 * file.fill)}%`, 'full'],
    ...isIndex ? [[`${file.height}`, 'levels']] : [[number(file.forwarded), 'forwarded rows'], [number(file.overflowPages), 'overflow pages']]];
  return [html('h1', {}, file.name),
    html('div', {class: 'label'}, isIndex ? `B+ tree on ${file.table} (${file.key})` : `${file.kind}, ${file.layout} layout`, `, in the file ${file.file}`),
    html('div', {class: 'figures'}, figures.map(([value, label]) => html('div', {}, html('b', {}, value), html('span', {class: 'label'}, label))))];
}

/** @type {() => void} */
function draw() {
  const [chosen, page, slot] = location.hash.slice(1).split('/').map(Number);
  const file = db.files[chosen] ?? db.files[0];
  const show = (selector, children) => document.querySelector(selector).replaceChildren(...html('div', {}, children).childNodes);
  show('nav', [html('div', {class: 'brand'}, 'Quire'), html('div', {class: 'label'}, `${db.name}, ${db.pageSize / 1024} KiB pages`),
    db.files.map(other => html('a', {href: address(other), class: other.kind + (other === file ? ' chosen' : '')},
      html('span', {}, other.name), html('small', {}, number(other.pageCount)))),
    db.filesLeftOut > 0 && note(`Left out: ${db.filesLeftOut} more files.`)]);
  const scrolled = [...document.querySelectorAll('.level')].map(level => level.scrollTop);
  show('main', [drawHeading(file), file.kind === 'index' ? drawIndex(file, page) : drawTable(file, page, slot)]);
  document.querySelectorAll('.level').forEach((level, i) => { level.scrollTop = scrolled[i] ?? 0; });
}

addEventListener('hashchange', draw);
draw();
