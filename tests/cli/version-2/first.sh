echo "bays $2"
echo "$1" > r.txt
