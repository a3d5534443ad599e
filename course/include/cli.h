// The shell, on the catalog of the working directory, which it creates if need be.
#ifndef QUIRE_COURSE_CLI_H
#define QUIRE_COURSE_CLI_H

#include "qe.h"

QUIRE_COURSE_BEGIN

class CLI {
 public:
  static CLI* Instance();

  // Runs the course's commands, or SQL. Results go to std::cout and errors to std::cerr.
  RC process(const std::string& input);
  // Runs standard input until it ends or says "quit".
  RC start();
};

QUIRE_COURSE_END

#endif
