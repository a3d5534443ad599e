// Draws the data that steps.cc embeds. The address says what is open: #STEP/SIDE/FILE/PAGE/SLOT,
// where SIDE is "before" or "after".

/**
 * @typedef {{page: number, level: number, count: number, next: number, fill: number, mark: string,
 *            cells: (number|{child?: NodePicture, key?: string, mark?: string, rid?: [number, number]})[]}} NodePicture
 * @typedef {{pageCount: number, pages?: Object<number, number>, height?: number, isWhole?: boolean, root?: NodePicture}} Picture
 * @typedef {{id: number, name: string, file: string, table: number, isSystem: boolean, isNew: boolean, key?: string,
 *            before?: Picture, after?: Picture, columns?: Heap['columns'],
 *            marks?: Object<number, Object<number, string>>}} StepFile
 * @typedef {{text: string, comment: string, output: string, events: [string, string, string][],
 *            files: StepFile[], dropped: number[], reads?: [file: number, page: number][], readCount?: number}} Step
 * @typedef {{file: StepFile, changed: boolean, reads: (page: number) => number[], wasRead: boolean}} Shown
 * @typedef {[from: Element, to: Element, kind: string]} Link
 */

/** @type {{name: string, script: string, pageSize: number, steps: Step[], pages: Part[][], mostPages: number, mostNodes: number, smallTree: number}} */
const db = readData();
const notable = ['forward', 'return', 'overflow', 'compact', 'split', 'borrow', 'merge', 'height'];

/** @type {() => {step: number, side: 'before'|'after', open: number[]}} */
function place() {
  const [step, side, ...open] = location.hash.slice(1).split('/');
  return {step: db.steps[step - 1] ? Number(step) : 1, side: side === 'before' ? 'before' : 'after', open: open.map(Number)};
}
/** @type {(file: {id: number}, ...rid: number[]) => string} */
const address = (file, ...rid) => '#' + [place().step, place().side, file.id, ...rid].join('/');

/** @type {(step: Step, name: string) => boolean} */
const hasNotable = (step, name) => step.events.some(event => event[0] === name && notable.includes(event[1]));

/**
 * The files that the step changes or reads, and then the others of their tables as they last were. A file with a
 * split or a forward comes before one with a mere insert, and otherwise a tree comes before its heap file.
 * @type {(step: number) => Shown[]}
 */
function filesAt(step) {
  const current = db.steps[step - 1];
  const latest = new Map();
  let tables = new Set();
  for (const {files, dropped} of db.steps.slice(0, step)) {
    for (const id of dropped) latest.delete(id);
    for (const file of files) latest.set(file.id, file);
    if (files.some(file => !file.isSystem)) tables = new Set(files.filter(file => !file.isSystem).map(file => file.table));
  }
  const rank = ({file, changed, wasRead}) => [file.isSystem && !wasRead, !changed && !wasRead, !hasNotable(current, file.name), !('key' in file)].map(Number).join('');
  return [...latest.values()].filter(file => current.files.includes(file) || tables.has(file.table)).map(file => ({file,
    changed: !current.reads && current.files.includes(file),
    wasRead: Boolean(current.reads) && current.files.includes(file),
    reads: page => (current.reads ?? []).flatMap(([id, other], i) => id === file.id && other === page ? [i + 1] : []),
  })).sort((a, b) => rank(a).localeCompare(rank(b)) || a.file.table - b.file.table);
}

/** The places of a page's reads among all the step's. @type {(numbers: number[]) => Child} */
const readBadges = numbers => [numbers.slice(0, 4).map(n => html('b', {class: 'order'}, `${n}`)), numbers.length > 4 && html('b', {class: 'order'}, '…')];

/** @type {(file: StepFile, picture: Picture) => Heap & {id: number}} */
const heapOf = (file, picture) => ({id: file.id, columns: file.columns,
  pages: Object.fromEntries(Object.entries(picture.pages).map(([page, number]) => [page, db.pages[number]]))});

/** @type {(shown: Shown, picture: Picture, links: Link[]) => Child} */
function drawHeap({file, changed, reads}, picture, links) {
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
    const mark = isNew ? 'new' : changed && page in file.marks ? 'changed' : reads(page).length > 0 ? 'read' : '';
    const trimmed = (ghosts || []).map(old => heap.pages[page].some(part => part.slot === old.slot && part.offset === old.offset) ? {...old, offset: old.offset + 8, size: old.size - 8} : old);
    return html('figure', {class: mark},
      html('figcaption', {}, html('b', {}, `Page ${page}`), changed && mark && html('em', {}, side === 'after' ? mark : 'will change'), readBadges(reads(page)),
        html('span', {class: 'label'}, heap.pages[page][0].detail.replace(/^\w+ page: /, ''))),
      drawBytes(heap, page, {width: 180, height: 8, marks, label, ghosts: trimmed.filter(old => old.size > 0)}),
      drawSlots(heap, page, {most: 6, marks: slot => slots[slot]}));
  };
  const rank = page => changed ? Number(!(page in file.marks)) : reads(page)[0] ?? Number.MAX_SAFE_INTEGER;
  const figures = html('div', {class: 'pages'}, [...pages].sort((a, b) => rank(a) - rank(b)).map(drawOne));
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

/** A node above its children. Returns both, and the node alone. @type {(node: NodePicture, shown: Shown, links: Link[], leaves: Map<number, [Element, number]>) => Element[]} */
function drawNode(node, shown, links, leaves) {
  const {changed, reads} = shown;
  const children = [];
  const cells = node.cells.map(cell => {
    if (typeof cell === 'number') return html('span', {class: 'more'}, `${number(cell)} more`);
    if (cell.child) {
      const port = html('span', {class: 'port'});
      const [branch, box] = drawNode(cell.child, shown, links, leaves);
      children.push(branch);
      links.push([port, box, 'child']);
      return port;
    }
    // The "after" of an earlier step has the entries that were lost then.
    return (changed || cell.mark !== 'gone') && html('span', {class: `entry ${changed ? cell.mark : ''}`, title: cell.key},
      html('span', {class: 'key'}, cell.key), cell.rid && html('small', {}, `(${cell.rid.join(',')})`));
  });
  const mark = changed ? node.mark : reads(node.page).length > 0 ? 'read' : '';
  const box = html('div', {class: `box ${node.level === 0 ? 'node' : 'inner'} ${mark}`, style: `--fill:${node.fill}%`},
    html('span', {class: 'label'}, `${node.level === 0 ? 'leaf' : 'node'} ${node.page}`, (mark === 'new' || mark === 'gone') && html('em', {}, mark === 'new' ? 'new' : 'will go'),
      readBadges(reads(node.page))),
    html('div', {class: 'cells'}, cells));
  if (node.level === 0) leaves.set(node.page, [box, node.next]);
  return [html('div', {class: 'branch'}, box, children.length > 0 && html('div', {class: 'children'}, children)), box];
}

/** @type {(shown: Shown, picture: Picture, links: Link[]) => Child} */
function drawTree(shown, picture, links) {
  if (!picture.root) return note('The tree is empty, and its file has no pages.');
  const leaves = new Map();
  const [tree] = drawNode(picture.root, shown, links, leaves);
  for (const [box, next] of leaves.values()) if (leaves.has(next)) links.push([box, leaves.get(next)[0], 'next']);
  return [html('div', {class: 'scroller'}, html('div', {class: 'canvas tree'}, tree)),
    !picture.isWhole && note(`The file has ${number(picture.pageCount)} pages. Drawn are up to ${db.mostNodes} nodes that ${shown.wasRead ? 'were read' : 'changed'}, and the ways down to them.`)];
}

/** @type {(shown: Shown, links: Link[]) => Child} */
function drawFile(shown, links) {
  const {file, changed, wasRead} = shown;
  const side = changed ? place().side : 'after';
  const what = 'key' in file ? `B+ tree on ${file.key}` : file.isSystem ? 'system table' : 'heap file';
  const section = card(file.name, `${what}, ${file.file}${changed ? '' : wasRead ? ', read' : ', unchanged'}`,
    !file[side] ? note('Left out: the drawings have reached their limit of 4 MB.')
      : side === 'before' && file.isNew ? note('The file does not exist yet.')
        : ('key' in file ? drawTree : drawHeap)(shown, file[side], links));
  section.classList.toggle('system', file.isSystem);
  return section;
}

/**
 * Shrinks a tree to the width of its card, and to the height that the window has below the statement. One that would
 * be too small to read scrolls to its first mark instead. @type {(scroller: Element) => void}
 */
function fitTree(scroller) {
  const tree = scroller.firstElementChild;
  const [width, height] = [tree.offsetWidth, tree.offsetHeight];
  const room = innerHeight - document.querySelector('.text').offsetHeight - 170;
  const scale = Math.max(0.62, Math.min(1, scroller.clientWidth / width, room / height));
  Object.assign(tree.style, {transform: `scale(${scale})`,
    margin: `0 ${(scale - 1) * width}px ${(scale - 1) * height}px ${Math.max(0, (scroller.clientWidth - scale * width) / 2)}px`});
  const marked = tree.querySelector('.node:is(.new, .gone)') ?? tree.querySelector('.node:is(.changed, .read)') ?? tree.querySelector('.box');
  scroller.scrollLeft += marked.getBoundingClientRect().left - scroller.getBoundingClientRect().left - scroller.clientWidth / 2;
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
    const curve = kind === 'child' ? `C${x1},${(y1 + y2) / 2} ${x2},${(y1 + y2) / 2} ${x2},${y2}`
      : kind === 'forward' && bend < 70 ? `C${x1 - 50},${y1} ${x2 - 50},${y2} ${x2 - 3},${y2}`
        : `C${x1 + bend},${y1} ${x2 - bend},${y2} ${x2 - 3},${y2}`;
    const tip = kind === 'child' ? '' : `M${x2},${y2} l-7,-3.5 v7 z`;
    canvas.append(svg('svg', {class: `link ${kind}`}, svg('path', {d: `M${x1},${y1} ${curve}`}), tip && svg('path', {class: 'tip', d: tip})));
  }
}

/** The pages that a query read, in order. @type {(step: Step) => Element} */
function drawReads(step) {
  const chips = step.reads.map(([id, page], i) => {
    const file = step.files.find(each => each.id === id);
    return html('span', {class: 'key' in file ? 'inner' : 'record'}, html('b', {class: 'order'}, `${i + 1}`),
      `${file.name}, ${'key' in file && page === 0 ? 'root pointer' : `page ${page}`}`);
  });
  return card('Pages read', `${number(step.readCount)} in all, in this order`, html('div', {class: 'reads'}, chips),
    step.readCount > chips.length && note(`Left out: the last ${number(step.readCount - chips.length)} reads.`));
}

/** The events of each file, in the order in which the files are drawn. @type {(step: Step, files: Shown[]) => Element} */
function drawEvents(step, files) {
  const rank = ([name]) => (files.findIndex(({file}) => file.name === name) + files.length + 1) % (files.length + 1);
  const events = [...step.events].sort((a, b) => rank(a) - rank(b));
  return html('div', {class: 'events'}, events.map(([name, kind, detail], i) => {
    const startsFile = name !== events[i - 1]?.[0];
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
  // A tree takes the whole width. It goes above the rest if it is the first file, and otherwise below.
  const cards = files.map(shown => drawFile(shown, links));
  const isTree = i => 'key' in files[i].file;
  const above = files.length > 0 && isTree(0) && (files[0].changed || files[0].wasRead) ? 1 : 0;
  show('main', [drawControls(step, side), current.comment && html('p', {class: 'comment'}, current.comment),
    html('div', {class: 'text'}, html('pre', {class: 'statement'}, current.text), current.output && html('pre', {class: 'output'}, current.output)),
    cards.slice(0, above),
    html('div', {class: 'columns'}, html('div', {class: 'files'}, cards.filter((_, i) => !isTree(i))),
      html('aside', {}, current.reads ? drawReads(current) : card('What happened', '', drawEvents(current, files)),
        legend([['new'], ['changed'], ['shifted'], ['gone'], ['read']]),
        note('Keys: ← and → step, B shows before or after. Click a record to open it.'),
        note(`The script was rolled back. Each step shows its net effect, on up to ${db.mostPages} pages of a table. A tree of up to ${db.smallTree} nodes is drawn whole.`))),
    cards.filter((_, i) => i >= above && isTree(i))]);
  drawLinks(links);
  document.querySelectorAll('.scroller').forEach(fitTree);
}

addEventListener('keydown', event => {
  const id = {ArrowLeft: 'back', ArrowRight: 'next', b: place().side === 'after' ? 'before' : 'after'}[event.key.replace('B', 'b')];
  if (id && !event.altKey && !event.ctrlKey && !event.metaKey) document.getElementById(id).click();
});
addEventListener('hashchange', draw);
addEventListener('resize', draw);
draw();
