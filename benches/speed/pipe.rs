//! The command on CSV: its parser's speed, and its time and memory as a pipe grows longer.

use std::io::Write;
use std::process::{Command, Stdio};

use rand::{Rng, SeedableRng};

use crate::{Outcome, timed};

const WIDTH: usize = 16;
const BLOCK_ROWS: usize = 10_000;

fn drsub(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_drsub"));
    command.args(arguments.split(' ')).stdout(Stdio::null());
    command
}

/// New rows each time, from a fixed stock of Gamma(0.3) numbers, which is quicker than printing them.
fn blocks(rows: usize, digits: usize) -> drsub::Result<impl Iterator<Item = Vec<u8>>> {
    let stock: Vec<String> = drsub::generate::features(1 << 14, 1, 0.3, 0)?
        .iter()
        .map(|row| format!("{:.digits$}", row.get(0)))
        .collect();
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    Ok((0..rows / BLOCK_ROWS).map(move |_| {
        let mut text = Vec::with_capacity(BLOCK_ROWS * WIDTH * (digits + 4));
        for at in 1..=BLOCK_ROWS * WIDTH {
            text.extend(stock[random.random_range(0..stock.len())].as_bytes());
            text.push(if at % WIDTH == 0 { b'\n' } else { b',' });
        }
        text
    }))
}

/// The peak in MB, from Linux's /proc.
fn peak_memory(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kilobytes: f64 = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(kilobytes / 1024.0)
}

fn piped(rows: usize, flags: &str) -> Result<f64, Box<dyn std::error::Error>> {
    let mut child = drsub(&format!("maximize features - -k 50 {flags}")).stdin(Stdio::piped()).spawn()?;
    let (mut input, mut peak) = (child.stdin.take().ok_or("no pipe")?, f64::NAN);
    blocks(rows, 4)?.try_for_each(|block| input.write_all(&block))?;
    drop(input);
    loop {
        peak = peak_memory(child.id()).unwrap_or(peak);
        match child.try_wait()? {
            Some(status) => {
                return if status.success() { Ok(peak) } else { Err("the command failed".into()) };
            }
            None => std::thread::sleep(std::time::Duration::from_millis(1)),
        }
    }
}

pub fn run() -> Outcome {
    println!("features, {WIDTH} columns, k = 50; the time includes writing the pipe");
    for (flags, rows) in ["--cost 2", "--total 10"]
        .into_iter()
        .flat_map(|flags| [200_000, 2_000_000, 20_000_000].map(|rows| (flags, rows)))
    {
        let (seconds, peak) = timed(if rows > 2_000_000 { 1 } else { 3 }, || piped(rows, flags));
        println!("{flags}, {rows} rows: {seconds:.2} s, {:.1} MB", peak?);
    }
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("point.json"), "{\"solution\": []}")?;
    for digits in [4, 16] {
        let text: Vec<u8> = blocks(1_000_000, digits)?.flatten().collect();
        std::fs::write(folder.path().join("table.csv"), &text)?;
        let seconds = |arguments: &str| -> Result<f64, Box<dyn std::error::Error>> {
            let (seconds, status) = timed(3, || drsub(arguments).current_dir(folder.path()).status());
            if status?.success() { Ok(seconds) } else { Err("the command failed".into()) }
        };
        let (parsed, solved) = (
            seconds("evaluate features table.csv --point point.json")?,
            seconds("maximize features table.csv -k 50 --threads 1")?,
        );
        let megabytes = text.len() as f64 / 1e6;
        println!(
            "{digits} decimals: parsed at {:.0} MB/s; parsed and maximized at {:.0} MB/s",
            megabytes / parsed,
            megabytes / solved
        );
    }
    Ok(())
}
