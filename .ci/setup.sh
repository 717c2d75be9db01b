# Installs what is missing: Debian's packages, then the Python tools in an environment of their own.
# shellcheck shell=bash disable=SC2154

debian_packages=(
    ccache clang g++ git iproute2
    g++-aarch64-linux-gnu qemu-user
    g++-mingw-w64-x86-64-posix wine wine64
    gcc-arm-none-eabi libnewlib-arm-none-eabi libstdc++-arm-none-eabi-newlib qemu-system-arm
    arduino-builder
    chromium chromium-driver
)
"$base_python" -c 'import tkinter' 2>/dev/null || debian_packages+=(python3-tk) # for openhdemg
"$base_python" -c 'import ensurepip' 2>/dev/null || debian_packages+=(python3-dev python3-venv)

missing=()
for package in "${debian_packages[@]}"; do
    state=$(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null || true)
    [[ $state == installed ]] || missing+=("$package")
done
if ((${#missing[@]})); then
    step "Installing ${missing[*]}"
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
fi

requirements build run test lint >"$work/tools.wanted.$$"
if ! cmp -s "$work/tools.wanted.$$" "$work/tools/requirements.txt"; then
    step "Installing the Python tools"
    [[ -d $work/tools ]] || new_environment tools
    install_into tools --no-compile -r "$work/tools.wanted.$$"
    cp "$work/tools.wanted.$$" "$work/tools/requirements.txt"
fi
rm "$work/tools.wanted.$$"

# with_tools puts them on the path. Stages that install as a user would do without.
with_tools() { export PATH=$work/tools/bin:$PATH; }

# One test opens our export with openhdemg, which pins its own dependencies.
need_openhdemg() {
    export MYOARRAY_OPENHDEMG_PYTHON=$work/openhdemg/bin/python
    (
        flock 9
        if [[ ! -e $work/openhdemg/complete ]]; then
            step "Installing openhdemg"
            new_environment openhdemg
            install_into openhdemg --no-compile openhdemg==0.2.0b2
            touch "$work/openhdemg/complete"
        fi
    ) 9>"$work/openhdemg.lock"
}
