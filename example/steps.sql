-- For: quire db "inspect steps 'steps.html' 'example/steps.sql'"

-- A new table is a heap file with only its free-space directory, and rows in Tables and Columns.
create table trees (name text not null, note text);

-- A page has room for hundreds of short keys. With 900 spaces after each name, only four fit, as in
-- a textbook's drawings.
create table padding as
  select replace(replace('xxxxxxxxxx', 'x', 'xxxxxxxxxx'), 'x', '         ') as spaces;

-- The first record needs a page. Its RID, a page and a slot, is its address for life.
insert into trees select 'oak' || spaces, 'hard' from padding;

-- An index is a second file, of keys and RIDs. For now its root is a leaf.
create index by_name on trees (name) policy textbook;

-- Records lie in the order they came, and the leaf keeps its keys sorted.
insert into trees select 'ash' || spaces, 'springy' from padding;

-- Each insert changes one page of each file.
insert into trees select 'yew' || spaces, 'old' from padding;

-- Now both the page and the leaf are full.
insert into trees select 'elm' || spaces, 'tall' from padding;

-- The heap just takes another page. The leaf must split, and the tree grows at the top.
insert into trees select 'fir' || spaces, 'green' from padding;

-- A record outgrows its page. It moves, and leaves a pointer, so the index need not change.
update trees set note = name where name like 'ash%';

-- The hole that it left is used again, once the page is compacted.
insert into trees select 'pine' || spaces, 'soft' from padding;

-- A second split. This time the root has room for the key that goes up.
insert into trees select 'lime' || spaces, 'sweet' from padding;

-- The left leaf now has one entry more than it needs.
insert into trees select 'beech' || spaces, 'smooth' from padding;

-- The index gives the rows in order. A query changes nothing.
select trim(name) as name, length(note) as note from trees order by trees.name;

-- The middle leaf falls below half full, and borrows from its neighbour. The key between them changes.
delete from trees where name like 'lime%';

-- Deleting a forwarded record frees two slots. Its leaf's neighbour has nothing to spare, so they merge.
delete from trees where name like 'ash%';

-- Each leaf can lose one entry.
delete from trees where name like 'elm%' or name like 'yew%';

-- The last two leaves merge, and the root is no longer needed.
delete from trees where name like 'pine%';
