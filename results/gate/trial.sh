#!/usr/bin/env bash
# Usage: trial.sh GATES STEPS [FLAGS OF ZKLAB GATE]
#
# Measures the gate itself, on throughput alone: bin/zklab against itself, and against a build that wastes
# STEPS multiplications on each request. How much slower that makes it depends on the machine, and is printed.
set -euo pipefail
cd "$(dirname "$0")/../.."
gates=$1 steps=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

file=$PWD/cluster/internal/replica/conn.go
waste="x := len(frame); for range $steps { x = x*x + 1 }; if x == 0 { return }"
sed "/^func (c \*Conn) handle(frame /a $waste" "$file" >"$work/conn.go"
! cmp -s "$file" "$work/conn.go" || { echo "$file has no method handle to slow down" >&2; exit 1; }
echo "{\"Replace\": {\"$file\": \"$work/conn.go\"}}" >"$work/overlay.json"
go build -overlay "$work/overlay.json" -o "$work/slower" ./cmd/zklab
cp bin/zklab "$work/same"

for gate in $(seq "$gates"); do
  for candidate in same slower; do
    # Its exit code is its verdict, which the table has too.
    "$work/same" gate "$work/same" "$work/$candidate" --set work=throughput --out "$work/$candidate-$gate" "${@:3}" 2>/dev/null >"$work/table" || true
    awk -v candidate=$candidate '$2 == "ops_per_s" { row = $6 " " $7 " to " $9 } /^Verdict:/ { sub(/[,:]$/, "", $2); print candidate, $2, row }' "$work/table"
  done
done | tee "$work/all"
awk '{ n[$1]++; verdicts[$1 " " $2]++; sum[$1] += $3 }
  END { for (v in verdicts) print v ":", verdicts[v]; for (c in n) printf "%s: changed by %.1f%% on average\n", c, sum[c] / n[c] }' "$work/all" | sort
