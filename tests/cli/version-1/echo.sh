cat
echo "CD $1" > forces.dat
cp mass.txt weighed.txt
exit 3
