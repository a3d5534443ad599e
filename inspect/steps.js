// Draws the data that steps.cc embeds. The address says what is open: #STEP/SIDE/FILE/PAGE/SLOT,
// where SIDE is "before" or "after".

/**
 * @typedef {{page: number, level: number, count: number, next: number, fill: number, mark: string,
 *            cells: (number|{child?: NodePicture, key?: string, mark?: string, rid?: [number, number]})[]}} NodePicture
 * @typedef {{pageCount: number, pages?: Object<number, number>, height?: number, root?: NodePicture}} Picture
 * @typedef {{id: number, name: string, file: string, table: number, isSystem: boolean, isNew: boolean, key?: string,
 *            before?: Picture, after?: Picture, columns?: Heap['columns'],
 *            marks?: Object<number, Object<number, string>>}} StepFile
 * @typedef {{text: string, comment: string, output: string, events: [string, string, string][],
 *            files: StepFile[], dropped: number[]}} Step
 * @typedef {{file: StepFile, changed: boolean}} Shown
 * @typedef {[from: Element, to: Element, kind: string]} Link
 */

/** @type {{name: string, script: string, pageSize: number, steps: Step[], pages: Part[][], mostPages: number, mostNodes: number}} */
const db = readData();
const notable = ['forward', 'return', 'overflow', 'compact', 'split', 'borrow', 'merge', 'height'];

/** @type {() => {step: number, side: 'before'|'after', open: number[]}} */
function place() {
  const [step, side, ...open] = location.hash.slice(1).split('/');
  return {step: db.steps[step - 1] ? Number(step) : 1, side: side === 'before' ? 'before' : 'after', open: open.map(Number)};
}
/** @type {(file: {id: number}, ...rid: number[]) => string} */
const address = (file, ...rid) => '#' + [place().step, place().side, file.id, ...rid].join('/');

/** The files that the step changes, and the others of their tables as they last were. @type {(step: number) => Shown[]} */
function filesAt(step) {
  const latest = new Map();
  let tables = new Set();
  for (const {files, dropped} of db.steps.slice(0, step)) {
    for (const id of dropped) latest.delete(id);
    for (const file of files) latest.set(file.id, file);
    if (files.some(file => !file.isSystem)) tables = new Set(files.filter(file => !file.isSystem).map(file => file.table));
  }
  return [...latest.values()].map(file => ({file, changed: db.steps[step - 1].files.includes(file)}))
    .filter(({file, changed}) => changed || tables.has(file.table))
    .sort((a, b) => a.file.isSystem - b.file.isSystem || a.file.table - b.file.table || ('key' in a.file) - ('key' in b.file));
}

/** @type {(file: StepFile, picture: Picture) => Heap & {id: number}} */
const heapOf = (file, picture) => ({id: file.id, columns: file.columns,
  pages: Object.fromEntries(Object.entries(picture.pages).map(([page, number]) => [page, db.pages[number]]))});

/** @type {(shown: Shown, picture: Picture, links: Link[]) => Child} */
function drawHeap({file, changed}, picture, links) {
  const {side, open: [openFile, openPage, openSlot]} = place();
  const heap = heapOf(file, picture);
  const pages = Object.keys(heap.pages).map(Number);
  const opened = openFile === file.id && heap.pages[openPage]?.find(part => part.slot === openSlot);
  const drawOne = page => {
    const slots = (changed && file.marks[page]) || {};
    const isNew = changed && page >= file.before.pageCount;
    const ghosts = side === 'after' && changed && (db.pages[file.before.pages[page]] ?? []).filter(old =>
      slots[old.slot] && heap.pages[page].some(part => part.kind === 'free' && part.offset <= old.offset + 8 && old.offset + old.size <= part.offset + part.size));
    const marks = part => [slots[part.slot], part === opened && 'chosen'].filter(Boolean).join(' ');
    const label = (part, letters) => letters < 12 || !part.fields ? `${part.slot}`
      : `${part.slot}: ${part.fields.map(([, , value]) => value).join(', ')}`.slice(0, letters);
    const mark = isNew ? 'new' : changed && page in file.marks ? 'changed' : '';
    const trimmed = (ghosts || []).map(old => heap.pages[page].some(part => part.slot === old.slot && part.offset === old.offset) ? {...old, offset: old.offset + 8, size: old.size - 8} : old);
    return html('figure', {class: mark},
      html('figcaption', {}, html('b', {}, `Page ${page}`), mark && html('em', {}, side === 'after' ? mark : 'will change')),
      drawBytes(heap, page, {width: 180, height: 11, marks, label, ghosts: trimmed.filter(old => old.size > 0)}),
      html('div', {class: 'label'}, heap.pages[page][0].detail.replace(/^\w+ page: /, '')));
  };
  const figures = html('div', {class: 'pages'}, pages.map(drawOne));
  const cell = rid => figures.querySelector(`[data-rid="${rid}"] .start`);
  const forwards = pages.flatMap(page => heap.pages[page].filter(part => part.kind === 'forward' && cell(part.target))
    .map(part => [cell([page, part.slot]), cell(part.target), 'forward']));
  if (forwards.length <= 8) links.push(...forwards);
  const dataPages = picture.pageCount - Math.ceil(picture.pageCount / 256);
  return [pages.length > 0 ? html('div', {class: 'canvas'}, figures) : note(dataPages > 0 ? 'None of the pages that change is there yet.' : 'It has no page for records yet.'),
    pages.length > 0 && legend([...new Set(pages.flatMap(page => heap.pages[page].map(part => part.kind)))].map(kind => [kind])),
    pages.length > 0 && dataPages > pages.length && note(`Left out: ${number(dataPages - pages.length)} more pages.`),
    opened && html('div', {class: 'opened'}, drawRecord(heap, openPage, opened))];
}

/** A node above its children. Returns both, and the node alone. @type {(node: NodePicture, changed: boolean, links: Link[], leaves: Map<number, [Element, number]>) => Element[]} */
function drawNode(node, changed, links, leaves) {
  const children = [];
  const cells = node.cells.map(cell => {
    if (typeof cell === 'number') return html('span', {class: 'more'}, `${number(cell)} more`);
    if (cell.child) {
      const port = html('span', {class: 'port'});
      const [branch, box] = drawNode(cell.child, changed, links, leaves);
      children.push(branch);
      links.push([port, box, 'child']);
      return port;
    }
    // The "after" of an earlier step has the entries that were lost then.
    return (changed || cell.mark !== 'gone') && html('span', {class: `entry ${changed ? cell.mark : ''}`, title: cell.key},
      html('span', {class: 'key'}, cell.key), cell.rid && html('small', {}, `(${cell.rid.join(',')})`));
  });
  const mark = changed ? node.mark : '';
  const box = html('div', {class: `box ${node.level === 0 ? 'node' : 'inner'} ${mark}`, style: `--fill:${node.fill}%`},
    html('span', {class: 'label'}, `${node.level === 0 ? 'leaf' : 'node'} ${node.page}`, (mark === 'new' || mark === 'gone') && html('em', {}, mark === 'new' ? 'new' : 'will go')),
    html('div', {class: 'cells'}, cells));
  if (node.level === 0) leaves.set(node.page, [box, node.next]);
  return [html('div', {class: 'branch'}, box, children.length > 0 && html('div', {class: 'children'}, children)), box];
}

/** @type {(shown: Shown, picture: Picture, links: Link[]) => Child} */
function drawTree({changed}, picture, links) {
  if (!picture.root) return note('The tree is empty, and its file has no pages.');
  const leaves = new Map();
  const [tree] = drawNode(picture.root, changed, links, leaves);
  for (const [box, next] of leaves.values()) if (leaves.has(next)) links.push([box, leaves.get(next)[0], 'next']);
  return [html('div', {class: 'scroller'}, html('div', {class: 'canvas tree'}, tree)),
    picture.pageCount > db.mostNodes + 1 && note(`The file has ${number(picture.pageCount)} pages. Drawn are up to ${db.mostNodes} nodes that changed, and the ways down to them.`)];
}

/** @type {(shown: Shown, links: Link[]) => Child} */
function drawFile(shown, links) {
  const {file, changed} = shown;
  const side = changed ? place().side : 'after';
  const what = 'key' in file ? `B+ tree on ${file.key}` : file.isSystem ? 'system table' : 'heap file';
  const section = card(file.name, `${what}, ${file.file}${changed ? '' : ', unchanged'}`,
    !file[side] ? note('Left out: the drawings have reached their limit of 4 MB.')
      : side === 'before' && file.isNew ? note('The file does not exist yet.')
        : ('key' in file ? drawTree : drawHeap)(shown, file[side], links));
  section.classList.toggle('system', file.isSystem);
  return section;
}

/** The lines between things, which can be drawn only once those have their places. @type {(links: Link[]) => void} */
function drawLinks(links) {
  for (const [from, to, kind] of links) {
    const canvas = from.closest('.canvas');
    const origin = canvas.getBoundingClientRect();
    const point = (element, across, down) => {
      const box = element.getBoundingClientRect();
      return [box.left - origin.left + across * box.width, box.top - origin.top + (down < 1.5 ? down * box.height : down)];
    };
    const [[x1, y1], [x2, y2]] = kind === 'child' ? [point(from, 0.5, 1), point(to, 0.5, 0)]
      : kind === 'next' ? [point(from, 1, 14), point(to, 0, 14)] : [point(from, 0.5, 0.5), point(to, 0, 0.5)];
    const bend = Math.min(70, Math.abs(x2 - x1) / 2);
    const curve = kind === 'child' ? `C${x1},${(y1 + y2) / 2} ${x2},${(y1 + y2) / 2} ${x2},${y2}` : `C${x1 + bend},${y1} ${x2 - bend},${y2} ${x2 - 3},${y2}`;
    const tip = kind === 'child' ? '' : `M${x2},${y2} l-7,-3.5 v7 z`;
    canvas.append(svg('svg', {class: `link ${kind}`}, svg('path', {d: `M${x1},${y1} ${curve}`}), tip && svg('path', {class: 'tip', d: tip})));
  }
}

/** @type {(step: Step) => Element} */
function drawEvents(step) {
  return html('div', {class: 'events'}, step.events.map(([name, kind, detail], i) => {
    const startsFile = name !== step.events[i - 1]?.[0];
    return html('div', {class: `${startsFile ? 'first' : ''} ${notable.includes(kind) ? 'notable' : ''}`},
      html('b', {title: name}, startsFile && name), html('span', {}, html('i', {class: `tag is-${kind.replace(' ', '-')}`}, kind)), html('span', {}, detail));
  }));
}

/** @type {(step: number, side: string) => Element} */
function drawControls(step, side) {
  const go = (id, to, text) => db.steps[to - 1] ? html('a', {id, href: `#${to}`}, text) : html('span', {id}, text);
  return html('header', {}, html('h1', {}, `Step ${step}`, html('small', {}, ` of ${db.steps.length}`)),
    html('div', {class: 'buttons'}, ['before', 'after'].map(name => html('a', {id: name, href: `#${step}/${name}`, class: name === side ? 'chosen' : ''}, name))),
    html('div', {class: 'buttons'}, go('back', step - 1, '← back'), go('next', step + 1, 'next →')));
}

/** @type {() => void} */
function draw() {
  const {step, side} = place();
  const current = db.steps[step - 1];
  const scrolled = document.querySelector('nav').scrollTop;
  show('nav', [html('div', {class: 'brand'}, 'Quire'), html('div', {class: 'label'}, `${db.script}, on ${db.name}`),
    db.steps.map((other, i) => html('a', {href: `#${i + 1}`, title: other.text, class: other === current ? 'chosen' : ''},
      html('small', {}, `${i + 1}`), html('span', {class: other.comment ? '' : 'mono'}, other.comment || other.text),
      notable.filter(kind => kind !== 'height' && other.events.some(event => event[1] === kind)).slice(-1).map(kind => html('i', {class: `tag is-${kind}`}, kind))))]);
  document.querySelector('nav').scrollTop = scrolled;
  const links = [];
  const files = filesAt(step);
  show('main', [drawControls(step, side), current.comment && html('p', {class: 'comment'}, current.comment),
    html('pre', {class: 'statement'}, current.text), current.output && html('pre', {class: 'output'}, current.output),
    html('div', {class: 'columns'}, html('div', {class: 'files'}, files.map(shown => drawFile(shown, links))),
      html('aside', {}, card('What happened', '', drawEvents(current)),
        legend([['new'], ['changed'], ['shifted'], ['gone']]),
        note('Keys: ← and → step, B shows before or after. Click a record to open it.'),
        note(`The script was rolled back. Each step shows its net effect, on up to ${db.mostPages} pages of a table and ${db.mostNodes} nodes of an index. Long values are shortened.`)))]);
  drawLinks(links);
  for (const wide of document.querySelectorAll('.scroller')) wide.scrollLeft = (wide.scrollWidth - wide.clientWidth) / 2;
}

addEventListener('keydown', event => {
  const id = {ArrowLeft: 'back', ArrowRight: 'next', b: place().side === 'after' ? 'before' : 'after'}[event.key.replace('B', 'b')];
  if (id && !event.altKey && !event.ctrlKey && !event.metaKey) document.getElementById(id).click();
});
addEventListener('hashchange', draw);
addEventListener('resize', draw);
draw();
