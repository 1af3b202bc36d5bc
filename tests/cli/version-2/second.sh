printf 'final values\nt,y\n0,{{third:.2f}}\n1,{{wall}}\n2,%s\n' "$(cat r.txt)" > curve.csv
