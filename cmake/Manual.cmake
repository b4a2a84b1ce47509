# Run at build time: fills the man page `template` from the --help of `program`, and writes it to `output`.
cmake_minimum_required(VERSION 3.18)

function(read_help variable)
  execute_process(COMMAND ${program} ${ARGN} --help OUTPUT_VARIABLE text RESULT_VARIABLE status)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "${program} ${ARGN} --help failed: ${status}")
  endif()
  set(${variable} "${text}" PARENT_SCOPE)
endfunction()

read_help(overview)
string(REGEX MATCHALL "\n  [a-z]+" names "${overview}")
set(commands "")
foreach(name IN LISTS names)
  string(STRIP ${name} name)
  read_help(text ${name})
  string(REPLACE "\\" "\\e" text "${text}")
  string(REGEX REPLACE "\n([.'])" "\n\\\\&\\1" text "${text}")
  string(REGEX REPLACE "^usage: (volute [a-z]+)([^\n]*)\n\n" ".SS ${name}\n\\\\fB\\1\\\\fR\\2\n.PP\n" text "${text}")
  string(REGEX REPLACE "\n\nExample:\n +([^\n]*)" "\n.PP\nExample:\n.IP\n\\1" text "${text}")
  string(REGEX REPLACE "\n\n([A-Z][a-z ]*:)\n" "\n.PP\n\\1\n" text "${text}")
  # An option, its value if it takes one, and its help on the same line or the next.
  string(REGEX REPLACE "\n  ([-a-z, ]?[a-z, ]*--[-a-z0-9]+)( [^ \n]*)[ \n]+" "\n.TP\n\\\\fB\\1\\\\fI\\2\\\\fR\n\\\\&"
         text "${text}")
  string(REPLACE "-" "\\-" text "${text}")
  string(REPLACE "|" "|\\:" text "${text}") # a long list of choices may break
  string(APPEND commands "${text}")
endforeach()
string(STRIP "${commands}" commands)

file(READ ${template} page)
string(CONFIGURE "${page}" page @ONLY)
file(WRITE ${output} "${page}")
