# Runs commands side by side, and prints the output of each in one piece.

step_pids=() step_commands=() step_logs=()

# start COMMAND: runs it in the background, in a process group of its own.
start() {
  local log
  log=$(mktemp)
  setsid --wait bash -c "TIMEFORMAT='Took %0R s.'; time { $1; }" </dev/null >"$log" 2>&1 &
  step_pids+=($!) step_commands+=("$1") step_logs+=("$log")
}

# finish [COMMAND]: waits for all that was started, and fails if any of it did. COMMAND is left for the next `finish`.
finish() {
  local index failed=()
  for index in "${!step_pids[@]}"; do
    [ "${step_commands[index]}" != "${1:-}" ] || continue
    echo "==> ${step_commands[index]}"
    tail --lines=+1 --follow --sleep-interval=0.2 --pid="${step_pids[index]}" "${step_logs[index]}"
    wait "${step_pids[index]}" || failed+=("${step_commands[index]}")
    rm -f "${step_logs[index]}"
    unset 'step_pids[index]' 'step_commands[index]' 'step_logs[index]'
  done
  [ ${#failed[@]} = 0 ] || { printf 'Failed: %s\n' "${failed[@]}" >&2 && return 1; }
}

stop_steps() {
  local pid
  for pid in "${step_pids[@]}"; do
    kill -- "-$pid" 2>/dev/null || true
    wait "$pid" || true
  done
  rm -f "${step_logs[@]}"
  step_pids=() step_commands=() step_logs=()
}
