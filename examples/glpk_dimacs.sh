#!/bin/sh
# GLPK as a DIMACS program: treeflow verify --send dimacs --command 'sh glpk_dimacs.sh {instance}'
# It writes the columns' names, such as x[1,2], to one file and their values to another.
glpsol --mincost "$1" --wglp "$1.lp" --write "$1.out" > /dev/null || exit
awk '$1 == "n" && $2 == "j" { gsub(/[^0-9]/, " ", $4); ends[$3] = $4 }
     $1 == "s" { solved = $5 == "f"; print "s", (solved ? $7 : "infeasible") }
     $1 == "j" && solved { print "f", ends[$2], $4 }' "$1.lp" "$1.out"
