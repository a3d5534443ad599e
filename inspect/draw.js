'use strict';
// The drawing that the report and the steps share. Each adds its data, `db`, and `address()`.
// Stored text reaches the document only through append() and setAttribute(), never as markup.

/**
 * @typedef {{kind: string, offset: number, size: number, detail?: string, slot?: number,
 *            target?: [number, number], fields?: [number, number, string][]}} Part
 * @typedef {{pages: Object<number, Part[]>, columns: [string, string, number, string, string][]}} Heap
 * @typedef {{x: number, y: number, width: number, height: number}} Box
 * @typedef {Node|string|false|undefined|Child[]} Child
 */

/** @type {() => any} */
const readData = () => JSON.parse(document.getElementById('data').textContent);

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

/** @type {(selector: string, children: Child[]) => void} */
const show = (selector, children) => document.querySelector(selector).replaceChildren(...html('div', {}, children).childNodes);

/** @type {(n: number) => string} */
const number = n => n.toLocaleString('en-US');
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

/** A link to a record, if its page is drawn. @type {(file: Heap, rid: number[]) => Child} */
function ridLink(file, [page, slot]) {
  const text = `page ${page}, slot ${slot}`;
  return file?.pages[page] ? html('a', {href: address(file, page, slot)}, text) : `${text} (left out)`;
}

/** One shape for the pieces of a part, which lie on rows that follow each other. @type {(pieces: Box[]) => string} */
function outline(pieces) {
  const around = boxes => 'M' + [...boxes.map(({x, y, width, height}) => `${x + width},${y} ${x + width},${y + height}`),
    ...boxes.map(({x, y, height}) => `${x},${y + height} ${x},${y}`).reverse()].join(' ') + 'z';
  const areApart = pieces.length === 2 && pieces[1].x + pieces[1].width <= pieces[0].x;
  return areApart ? pieces.map(piece => around([piece])).join('') : around(pieces);
}

/**
 * A page as 16 rows of bytes, each `width` by `height`. `marks` gives a part a further class, and
 * `label` the words on a cell, in so many letters. `ghosts` are cells of another version, which go on top.
 * @type {(file: Heap, page: number, look: {width: number, height: number, marks: (part: Part) => string|false|undefined,
 *                                          label: (part: Part, letters: number) => string, ghosts?: Part[]}) => Element}
 */
function drawBytes(file, page, {width, height, marks, label, ghosts = []}) {
  const rows = 16, left = 30, perRow = db.pageSize / rows, letter = 5.5;
  const markedLast = [...file.pages[page]].sort((a, b) => Boolean(marks(a)) - Boolean(marks(b)));
  const shapes = [...markedLast, ...ghosts].map(part => {
    const pieces = [];
    for (let at = part.offset, end = part.offset + part.size; at < end;) {
      const row = Math.floor(at / perRow), stop = Math.min(end, (row + 1) * perRow);
      pieces.push({x: left + (at % perRow) * width / perRow, y: row * height, width: (stop - at) * width / perRow, height});
      at = stop;
    }
    const isGhost = ghosts.includes(part);
    const widest = pieces.length > 2 ? pieces[pieces.length >> 1] : pieces.reduce((a, b) => b.width > a.width ? b : a);
    const words = part.slot !== undefined && !isGhost && widest.width > 20 && label(part, Math.floor((widest.width - 4) / letter));
    const content = [svg('title', {}, `${isGhost ? 'was: ' : ''}${part.kind}: ${part.size} bytes at offset ${part.offset}`),
      svg('path', {d: outline(pieces)}), svg('rect', {...pieces[0], class: 'start'}), words && svg('text', {x: widest.x + 3, y: widest.y + height / 2 + 3}, words)];
    if (isGhost) return svg('g', {class: 'ghost'}, content);
    const attributes = {class: `${part.kind} ${marks(part) || ''}`.trim()};
    return part.slot === undefined ? svg('g', attributes, content)
      : svg('a', {...attributes, href: address(file, page, part.slot), 'data-rid': `${page},${part.slot}`}, content);
  });
  const axis = Array.from({length: rows / 2}, (_, i) => svg('text', {class: 'axis', x: left - 5, y: (2 * i + 0.5) * height + 3}, `${2 * i * perRow}`));
  return svg('svg', {viewBox: `0 0 ${left + width} ${rows * height}`}, axis, shapes);
}

/**
 * A page's slot directory, with a row for each slot. Of more than `most` slots it shows the marked ones, and then
 * their neighbours. A fixed page has no directory, since its slots lie at equal distances.
 * @type {(file: Heap, page: number, look: {most: number, marks: (slot: number) => string|false|undefined}) => Child}
 */
function drawSlots(file, page, {most, marks}) {
  const parts = file.pages[page];
  const directory = parts.find(part => part.kind === 'slots');
  if (!directory) return false;
  const all = Array.from({length: directory.size / 4}, (_, slot) => slot);
  const marked = all.filter(marks).slice(0, most);
  const distance = slot => Math.min(...(marked.length > 0 ? marked : [0]).map(other => Math.abs(slot - other)));
  const shown = new Set([...all].sort((a, b) => distance(a) - distance(b)).slice(0, most));
  const rows = all.map(slot => {
    if (!shown.has(slot)) return (slot === 0 || shown.has(slot - 1)) && html('tr', {}, html('td', {colspan: 4, class: 'label'}, '⋮'));
    const part = parts.find(each => each.slot === slot);
    const text = !part ? 'empty' : part.fields ? part.fields.map(([, , value]) => value).join(', ') : `${part.kind} ${part.detail}`;
    return html('tr', {class: marks(slot) || ''}, [`${slot}`, part && `${part.offset}`, part && `${part.size}`].map(cell => html('td', {}, cell)),
      html('td', {title: text}, part ? html('a', {href: address(file, page, slot)}, text) : text));
  });
  return html('table', {class: 'slot-directory'}, html('tr', {}, ['slot', 'offset', 'size', 'leads to'].map(name => html('th', {}, name))), rows);
}

/** @type {(file: Heap, page: number, part: Part) => Element} */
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
