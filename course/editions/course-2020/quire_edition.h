// The 2020 edition. pfm.h says what each setting means.
#ifndef QUIRE_EDITION_H
#define QUIRE_EDITION_H

#define QUIRE_PETERDB 0
#define QUIRE_INSTANCE_IS_POINTER 0
#define QUIRE_SLOT_NUMBER unsigned short

#endif
