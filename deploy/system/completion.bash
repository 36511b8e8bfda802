# shellcheck shell=bash
# Completion for bash. Commands and flags come from the program's own help, so they cannot differ.

_rtugate() {
  # shellcheck disable=SC2034  # _init_completion sets all four
  local cur prev words cword choices
  _init_completion || return
  case $prev in
    --serial) choices=$(compgen -G '/dev/serial/by-id/*'; compgen -G '/dev/tty[A-Za-z]*') ;;
    --baud) choices="1200 2400 4800 9600 19200 38400 57600 115200" ;;
    --format) choices="8E1 8N1 8N2 8O1" ;;
    --framing) choices="rtu ascii mbap" ;;
    --direction) choices="auto kernel rts gpio" ;;
    --polarity) choices="high low" ;;
    --type) choices="int16 uint16 int32 uint32 float32 int64 uint64 float64 string" ;;
    --order) choices="ABCD CDAB BADC DCBA" ;;
    --chip) choices=$(cd /dev && compgen -G 'gpiochip*') ;;
    --listen | --http | --tcp | --udp | --addresses | --timeout-ms | --line) return ;;
    --holding | --input | --coils | --discrete | --unit | --count | --watch | --name) return ;;
    *)
      if [[ $prev =~ ^--(config|map)$ || " ${words[*]:0:cword} " == *" -- "* ||
        ($cur != -* && $cword -gt 1 && ${words[1]} =~ run|check|import|report) ]]; then
        _filedir
        return
      fi
      [[ $prev == help ]] && cword=1 # which takes a command's name
      choices=$("$1" "${words[@]:1:cword > 1}" --help 2>/dev/null |
        sed -nE 's/^  (-h,)?(-{0,2}[a-z][a-z-]*).*/\2/p')
      ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$cur")
}

complete -F _rtugate rtugate
