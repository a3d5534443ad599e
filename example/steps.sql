-- For: quire db "inspect steps 'steps.html' 'example/steps.sql'"

-- A new table is a heap file with only its free-space directory, and rows in Tables and Columns.
create table trees (name text not null, note text);

-- The first record needs a page. Its RID, a page and a slot, is its address for life.
insert into trees values ('oak', 'hard');

-- An index is a second file, of keys and RIDs. A node of this one holds four keys, and its root is a leaf.
create index by_name on trees (name) policy textbook keys 4;

-- Records lie in the order they came, and the leaf keeps its keys sorted.
insert into trees values ('ash', 'springy');

-- Each insert changes one page of each file. Now the leaf is full.
insert into trees values ('yew', 'old'), ('elm', 'tall');

-- The leaf must split, and the tree grows at the top. The page still has room.
insert into trees values ('fir', 'green');

-- A longer record no longer fits where it was. It moves within its page, and only its slot changes.
update trees set note = (select group_concat(name, ', ') from trees, generate_series(1, 100)) where name = 'oak';

-- A record outgrows its page. It moves to another, and leaves a pointer, so the index need not change.
update trees set note = (select note from trees where name = 'oak') where name = 'ash';

-- A search reads the root pointer, the root and a leaf. This record then takes two more reads.
select name, length(note) from trees where name = 'ash';

-- The right leaf is full again.
insert into trees values ('pine', 'soft');

-- A second split. This time the root has room for the key that goes up.
insert into trees values ('lime', 'sweet');

-- The left leaf now has one entry more than it needs.
insert into trees values ('beech', 'smooth');

-- A range is one descent, and then a walk along the leaves.
select name from trees where name >= 'elm' order by name;

-- The middle leaf falls below half full, and borrows from its neighbour. The key between them changes.
delete from trees where name = 'lime';

-- Deleting a forwarded record frees two slots. Its leaf's neighbour has nothing to spare, so they merge.
delete from trees where name = 'ash';

-- Each leaf can lose one entry.
delete from trees where name in ('elm', 'yew');

-- The last two leaves merge, and the root is no longer needed.
delete from trees where name = 'pine';
