#!/bin/sh
# Builds the static and shared library, and installs them under PREFIX with the C header, the
# Fortran module's source and a pkg-config file.
set -eu
prefix=${1:?usage: install.sh PREFIX [CARGO_PROFILE]}
profile=${2:-release}
mkdir -p "$prefix/include" "$prefix/lib/pkgconfig"
prefix=$(cd "$prefix" && pwd)
cd "$(dirname "$0")/../.."

case $(uname) in
Darwin) shared=libdrsub.dylib name="-Wl,-install_name,@rpath/libdrsub.dylib" ;;
*) shared=libdrsub.so name="-Wl,-soname,libdrsub.so" ;;
esac
cargo rustc --locked --lib --profile "$profile" --no-default-features --features capi \
    --crate-type staticlib,cdylib -- -C "link-arg=$name"
built=${CARGO_TARGET_DIR:-target}/$(echo "$profile" | sed 's/^dev$/debug/')

install -m 644 src/capi/drsub.h src/capi/drsub.f90 src/capi/drsub_c.f90 src/capi/drsub_by_name.inc "$prefix/include"
install -m 644 "$built/libdrsub.a" "$built/$shared" "$prefix/lib"
version=$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
sed "s|@PREFIX@|$prefix|; s|@VERSION@|$version|" src/capi/drsub.pc.in >"$prefix/lib/pkgconfig/drsub.pc"
