# Writes random tables for compare-writers.js, each beside the cells that it should be read as.
#
#   python random-tables.py FOLDER COUNT SEED
import datetime as dt
import json
import os
import random
import struct
import sys
import uuid
import warnings
from dataclasses import dataclass
from decimal import Decimal

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter

warnings.simplefilter('ignore')
folder, count, seed = sys.argv[1], int(sys.argv[2]), sys.argv[3]
rng = random.Random()
pick = lambda *choices: rng.choice(choices)


@dataclass
class Column:
    name: str
    type: pa.DataType
    values: list
    show: callable = str
    compare: str = 'text'


def clock(micros):
    seconds, fraction = divmod(abs(micros), 10**6)
    digits = f'.{fraction:06}'.rstrip('0').ljust(4, '0') if fraction else ''
    return f"{'-' * (micros < 0)}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{digits}"


micros_of = lambda t: ((t.hour * 60 + t.minute) * 60 + t.second) * 10**6 + t.microsecond
moment = lambda t: t.date().isoformat() + (f'T{clock(micros_of(t))}' if micros_of(t) else '')


def integers(low, high, length):
    """Uniform, sequential, few or extreme: writers choose their encodings by these."""
    start, few = rng.randint(low, high), [rng.randint(low, high) for _ in range(pick(1, 3, 300))]
    step = pick(1, -1, 7, 1000)
    draw = pick(
        lambda at: rng.randint(low, high),
        lambda at: low + (start + step * at - low) % (high - low + 1),
        lambda at: rng.choice(few),
        lambda at: pick(low, high, low + 1, high - 1, (low + high) // 2),
    )
    return [draw(at) for at in range(length)]


def column(kind, length, sheet):
    """In a sheet, only what its floats hold exactly."""
    if kind == 'integer':
        bits, signed = pick(8, 16, 32, 32, *[] if sheet else [64, 64]), pick(True, False)
        low = -2**(bits - 1) if signed else 0
        type = getattr(pa, f"{'' if signed else 'u'}int{bits}")()
        return Column(str(type), type, integers(low, low + 2**bits - 1, length), compare='decimal')
    if kind == 'decimal':
        digits = pick(4, 9, 14, *[] if sheet else [18, 19, 28, 38])
        scale = rng.randint(0, min(digits, 4 if sheet else 20))
        values = [Decimal(f'{units}e-{scale}') for units in integers(1 - 10**digits, 10**digits - 1, length)]
        return Column(kind, pa.decimal128(digits, scale), values, lambda v: f'{v:f}', 'decimal')
    if kind == 'double':
        values = [units / 100 for units in integers(-10**9, 10**9, length)]
        return Column(kind, pa.float64(), values, repr, 'double')
    if kind == 'single':
        values = [struct.unpack('f', struct.pack('f', units / 100))[0] for units in integers(-10**9, 10**9, length)]
        return Column(kind, pa.float32(), values, repr, 'single')
    if kind == 'date':
        values = [dt.date(1901, 1, 1) + dt.timedelta(days) for days in integers(0, 60000, length)]
        return Column(kind, pa.date32(), values)
    if kind in ('timestamp', 'time', 'duration'):
        unit = 'ms' if sheet else pick('ms', 'us', 'ns')
        step = pick(10**6, 1000, 1000 if unit == 'ms' else 1)
        days = {'timestamp': 60000, 'time': 1, 'duration': 400}[kind]
        spans = [dt.timedelta(microseconds=step * n) for n in integers(0, days * 864 * 10**8 // step - 1, length)]
        if kind == 'duration':
            return Column(kind, pa.duration(unit), spans, lambda v: clock(v // dt.timedelta(microseconds=1)))
        values = [dt.datetime(1901, 1, 1) + span for span in spans]
        if kind == 'timestamp':
            return Column(kind, pa.timestamp(unit), values, moment)
        type = pa.time32(unit) if unit == 'ms' else pa.time64(unit)
        return Column(kind, type, [v.time() for v in values], lambda v: clock(micros_of(v)))
    if kind == 'boolean':
        return Column(kind, pa.bool_(), [n > 0 for n in integers(0, 1, length)], lambda v: str(v).lower())
    letters = 'abcXYZ019 ,;"\'\n<&é€' + ('' if kind == 'latin' else 'ж日🙂')
    word = lambda n: 'w' + ''.join(random.Random(n).choices(letters, k=n % 12)) + '.'
    spell = pick(word, word, lambda n: f'user-{n}', lambda n: f'{n:020}', lambda n: str(uuid.UUID(int=n**2)))
    return Column('text', pa.string(), [spell(n) for n in integers(0, 2**60, length)])


def table(kinds, sheet=False, lengths=(1, 2, 33, 129, 1000, 3000, 9000)):
    """The first column has no gaps, so that no row is blank."""
    length = pick(*lengths) if sheet or rng.random() > 0.02 else 70000
    columns = [Column('row', pa.int64(), list(range(5, 5 + 3 * length, 3)))]
    for at in range(rng.randint(1, 4)):
        made, gaps = column(pick(*kinds), length, sheet), pick(0, 0, 0.1, 0.9, 1)
        made.name += f'_{at}'
        made.values = [None if rng.random() < gaps else value for value in made.values]
        columns.append(made)
    return columns


arrow = lambda columns: pa.table({c.name: pa.array(c.values, c.type) for c in columns})


def frame(columns):
    nullable = lambda type: pa.types.is_integer(type) and pd.api.types.pandas_dtype(
        str(type).replace('u', 'U').replace('int', 'Int')) or None
    return arrow(columns).to_pandas(types_mapper=nullable)


ALL = ['integer'] * 4 + ['text', 'decimal'] * 2 + 'double single date timestamp time duration boolean'.split()
SHEET = [kind for kind in ALL if kind != 'single']
PLAIN = ['integer', 'text', 'double', 'date']
without = lambda kinds, *others: [kind for kind in kinds if kind not in others]
sheet_table = lambda kinds: table(kinds, True, (1, 2, 33, 300))


def encoding_for(type):
    if pa.types.is_string(type):
        return pick('PLAIN', 'DELTA_BYTE_ARRAY', 'DELTA_LENGTH_BYTE_ARRAY')
    if pa.types.is_boolean(type):
        return pick('PLAIN', 'RLE')
    is_integer = not (pa.types.is_floating(type) or pa.types.is_decimal(type))
    return pick('PLAIN', 'BYTE_STREAM_SPLIT', *['DELTA_BINARY_PACKED'] * 2 * is_integer)


def pyarrow_parquet(path):
    columns = table(ALL)
    how = dict(compression=pick('none', 'snappy', 'gzip', 'brotli', 'zstd', 'lz4'),
               data_page_version=pick('1.0', '2.0'), data_page_size=pick(100, 2**20),
               row_group_size=pick(500, 2**20), store_decimal_as_integer=pick(True, False),
               use_deprecated_int96_timestamps=pick(True, False, False))
    if not how['use_deprecated_int96_timestamps'] and pick(True, True, False):
        how.update(use_dictionary=False, column_encoding={c.name: encoding_for(c.type) for c in columns})
    pq.write_table(arrow(columns), path, **how)
    return columns, how


def pandas_parquet(path, engine='pyarrow', kinds=ALL):
    columns = table(kinds)
    data, how = frame(columns), dict(compression=pick(None, 'snappy', 'gzip', 'brotli', 'zstd', 'lz4'))
    for c in columns:
        if c.type == pa.string() and any(c.values) and pick(True, False):
            data[c.name] = data[c.name].astype('category')
    if engine == 'fastparquet':
        how.update(times=pick('int64', 'int96'), row_group_offsets=pick(700, 10**6))
    if how.get('times') == 'int96':
        # It takes every unit for nanoseconds there, and cannot read its own file back.
        data = data.astype({name: 'datetime64[ns]' for name in data.select_dtypes('datetime')})
    (data.set_index('row') if pick(True, False) else data).to_parquet(path, engine=engine, **how)
    return columns, how


def fastparquet_parquet(path):
    return pandas_parquet(path, 'fastparquet', without(ALL, 'decimal', 'date', 'time'))


def polars_parquet(path):
    columns = table(ALL)
    how = dict(compression=pick('uncompressed', 'snappy', 'gzip', 'brotli', 'zstd', 'lz4'),
               row_group_size=pick(500, None), data_page_size=pick(200, None))
    pl.from_arrow(arrow(columns)).write_parquet(path, **how)
    return columns, how


def duckdb_copy(path, columns, how):
    source = arrow(columns)
    duckdb.sql(f"copy (select * from source) to '{path}' ({how})")
    return columns, how


def duckdb_parquet(path):
    # It cuts a duration to milliseconds.
    codec = pick('uncompressed', 'snappy', 'gzip', 'brotli', 'zstd', 'lz4')
    how = f"parquet_version {pick('v1', 'v2', 'v2')}, compression {codec}, row_group_size {pick(2048, 122880)}"
    columns = table(without(ALL, 'duration')) if pick(True, True, False) else sheet_table(ALL)
    return duckdb_copy(path, columns, how)


def duckdb_csv(path):
    return duckdb_copy(path, table(PLAIN + ['decimal']), f"header, delimiter '{pick(',', ';', chr(9))}'")


def duckdb_json(path):
    return duckdb_copy(path, table(PLAIN), f"format json, array {pick('true', 'false')}")


def pandas_csv(path):
    encoding = pick('utf-8', 'utf-8-sig', 'utf-16', 'utf-32', 'cp1252')
    columns = table(['integer', 'double', 'date', 'latin' if encoding == 'cp1252' else 'text'])
    how = dict(encoding=encoding, sep=pick(',', ';', '\t'), index=pick(True, False),
               compression=pick(None, 'gzip'), quoting=pick(0, 1))
    frame(columns).to_csv(path, **how)
    return columns, how


def pandas_json(path):
    columns = sheet_table(['integer', 'text', 'boolean'])
    how = dict(orient=pick('columns', 'records', 'split', 'index', 'table'), force_ascii=pick(True, False))
    frame(columns).to_json(path, **how)
    return columns, how


def polars_csv(path):
    columns, how = table(PLAIN + ['decimal']), dict(separator=pick(',', ';', '\t'), include_bom=pick(True, False))
    pl.from_arrow(arrow(columns)).write_csv(path, **how)
    return columns, how


def polars_jsonl(path):
    columns = table(PLAIN + ['decimal', 'boolean'])
    pl.from_arrow(arrow(columns)).write_ndjson(path)
    return columns, ''


def pandas_xlsx(path):
    # It writes a time as text, and a duration as a number of days.
    columns = sheet_table(without(SHEET, 'time', 'duration'))
    how = dict(engine=pick('openpyxl', 'xlsxwriter'), index=pick(True, False))
    data = frame(columns)
    if how['index'] and pick(True, False):
        groups = [f'g{n // 5}' for n in range(len(data))]
        data = data.assign(group=groups).set_index(['group', 'row'])
        columns.append(Column('group', pa.string(), groups))
    data.to_excel(path, **how)
    return columns, how


def polars_xlsx(path):
    columns = sheet_table(without(SHEET, 'duration'))
    pl.from_arrow(arrow(columns)).write_excel(path)
    return columns, ''


def openpyxl_xlsx(path):
    columns, how = sheet_table(SHEET), dict(iso_dates=pick(True, False), write_only=pick(True, False))
    book = openpyxl.Workbook(**how)
    sheet = book.create_sheet()
    for row in zip(*[[c.name] + c.values for c in columns]):
        sheet.append(row)
    book.save(path)
    return columns, how


def xlsxwriter_xlsx(path):
    columns, how = sheet_table(SHEET), dict(constant_memory=pick(True, False), date_1904=pick(True, False, False))
    codes = dict(date=['dd/mm/yyyy', 'mmm d, yy'], timestamp=['yyyy-mm-dd hh:mm'], time=['h:mm AM/PM'],
                 duration=['[hh]:mm:ss', '[m]:ss'])
    with xlsxwriter.Workbook(path, how) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [c.name for c in columns])
        choices = [codes.get(c.name.split('_')[0], ['General', '#,##0.000', '0', '0.0%']) for c in columns]
        formats = [None] + [book.add_format({'num_format': pick(*each)}) for each in choices[1:]]
        for row, values in enumerate(zip(*[c.values for c in columns])):
            for at, value in enumerate(values):
                sheet.write(row + 1, at, value, formats[at])
    return columns, how


WRITERS = [pyarrow_parquet, duckdb_parquet] * 3 + [pandas_parquet, fastparquet_parquet, polars_parquet] * 2 + [
    duckdb_csv, duckdb_json, pandas_csv, pandas_json, polars_csv, polars_jsonl,
    pandas_xlsx, polars_xlsx, openpyxl_xlsx, xlsxwriter_xlsx]

for number in range(count):
    rng.seed(f'{seed} {number}')
    write = WRITERS[number % len(WRITERS)]
    file = f"{number}.{write.__name__.split('_')[1]}"
    columns, how = write(os.path.join(folder, file))
    cells = [dict(name=c.name, compare=c.compare, cells=[None if v is None else c.show(v) for v in c.values])
             for c in columns]
    with open(os.path.join(folder, f'{number}.expected'), 'w') as out:
        json.dump(dict(file=file, writer=write.__name__, how=str(how), length=len(columns[0].values),
                       columns=cells), out)
